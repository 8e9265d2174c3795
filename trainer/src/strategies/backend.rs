//! `--backend auto` chooses again whenever the scene has doubled: tiles pay for each splat, and a structure for each ray.

use super::{Context, Strategy};
use anyhow::Result;
use nexsplat_engine::Settings;
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub struct BackendChoice {
    /// The number of splats at the last choice. It is not saved, since a resumed run may be on another device, and
    /// chooses at its start.
    #[serde(skip)]
    splats: Option<usize>,
}

impl Strategy for BackendChoice {
    fn before_step(&mut self, run: &mut Context) -> Result<()> {
        let count = run.learner.count();
        if count < 2 * *self.splats.get_or_insert(count) {
            return Ok(());
        }
        self.splats = Some(count);

        let renderer = &mut run.learner.renderer;
        let Settings { backend, structure, k, .. } = run.plan.settings;
        let before = renderer.settings().backend;
        let mut requested = renderer.settings();
        requested.backend = backend;
        requested.structure = structure;
        requested.k = k;
        renderer.set_settings(requested)?;
        renderer.choose_backend_again(&run.source.cameras())?;
        let after = renderer.settings().backend;
        if after != before {
            run.observer.tell(format_args!("with {count} splats, --backend auto now takes {after}"));
        }
        Ok(())
    }
}
