//! `nexsplat convert`: scenes into one file, or into a folder of levels.

mod edits;
mod levels;

use anyhow::{Result, bail, ensure};
use edits::{EditArgs, Edits};
use nexsplat_cli::{FileArgs, LevelsFolder, PageArgs, print, save_and_note, tell};
use nexsplat_scenes::{Scene, Transmittance};
use serde_json::json;
use std::path::{Path, PathBuf};

/// The edits apply in the order in which they are listed.
#[derive(clap::Args)]
#[command(override_usage = "nexsplat convert [OPTIONS] <IN>... <OUT>")]
pub struct Convert {
    /// The scenes to read, of which several are merged, and then the file to write: .ply, .compressed.ply, .spz, .sog or .glb; a name without a suffix is a folder, for levels of detail and a web page
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Allow OUT to be one of the inputs, or a folder that holds a scene
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    file: FileArgs,
    #[command(flatten)]
    edits: EditArgs,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// The version of an .spz; many viewers read only 3 [default: 4]
    #[arg(long, value_name = "3|4", value_parser = clap::value_parser!(u32).range(3..=4))]
    spz_version: Option<u32>,
    #[command(flatten)]
    page: PageArgs,
    /// A camera path for the page to play, in the output's coordinates
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// Write a folder of levels without a web page, and keep the comments and the origin that a page must not publish
    #[arg(long, conflicts_with_all = ["title", "engine", "cameras"])]
    no_page: bool,
}

impl Convert {
    pub fn run(self) -> Result<()> {
        // Inputs and output are one argument, because with two, clap would allow no option between them.
        let Some((out, inputs @ [_, ..])) = self.files.split_last() else {
            bail!("name a scene to read and a file to write")
        };
        self.edits.check()?;
        let is_spz = out.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("spz"));
        ensure!(self.spz_version.is_none() || is_spz, "--spz-version is for an output that ends in .spz");
        let (splats, edits) = if LevelsFolder::is_meant_by(out) {
            self.write_levels(inputs, &LevelsFolder::named_by(out))?
        } else {
            self.write_file(inputs, out)?
        };
        let report = json!({ "out": out.display().to_string(), "splats": splats, "transform": edits.transform() });
        if self.json {
            print(report)?;
        }
        Ok(())
    }

    /// Returns the number of splats that were written, and the edits that were applied.
    fn write_file(&self, inputs: &[PathBuf], out: &Path) -> Result<(usize, Edits<'_>)> {
        ensure!(
            !self.has_page_options() && !self.no_page,
            "--title, --engine, --cameras and --no-page are for the page in a folder\n  name an output without a suffix"
        );
        Scene::check_output(out)?;
        let is_input = inputs.iter().any(|input| Scene::is_read_from(input, out));
        ensure!(
            self.overwrite || !is_input,
            "{} is an input\n  choose another output, or add --overwrite",
            out.display()
        );
        let (scene, edits) = self.merged(inputs)?;
        save_and_note(&scene, out, self.spz_version)?;
        Ok((scene.splats().len(), edits))
    }

    fn has_page_options(&self) -> bool {
        self.page.is_given() || self.cameras.is_some()
    }

    fn merged(&self, inputs: &[PathBuf]) -> Result<(Scene, Edits<'_>)> {
        let scenes: Vec<_> = inputs.iter().map(|input| self.file.load(input)).collect::<Result<_, _>>()?;
        if self.edits.model.transmittance.is_none() {
            check_same_model(&scenes)?;
        }
        let headers: Vec<_> = scenes.iter().map(Scene::header).collect();
        let thresholds = |scene: &Scene| (scene.alpha_min(), scene.alpha_min_power(), scene.min_transmittance());
        if headers.iter().any(|header| thresholds(header) != thresholds(&headers[0])) {
            tell!("warning: the inputs record different thresholds, and the output takes the lowest");
        }
        if scenes.iter().any(|scene| scene.look().unwrap_or_default() != scenes[0].look().unwrap_or_default()) {
            tell!("warning: the inputs are made for different looks, and the output records that of the first");
        }
        if scenes.iter().any(|scene| scene.comments() != scenes[0].comments()) {
            tell!(
                "warning: the inputs have different comments, such as offsets, and the output keeps those of the first"
            );
        }

        let scene = Scene::merged(scenes)?;
        let edits = self.edits.of(&scene);
        let scene = edits.apply(scene)?.with_lowest_thresholds_of(&headers);
        let offset = scene.comments().iter().find(|comment| comment.to_lowercase().contains("offset"));
        let has_moved = edits.transform() != glam::DMat4::IDENTITY.to_cols_array_2d();
        if has_moved && let Some(offset) = offset {
            tell!("warning: the comment `{offset}` is kept as it is, though the splats have moved");
        }
        ensure!(
            !scene.splats().is_empty(),
            "no splat is left to write\n  check --crop and --min-opacity against `nexsplat info`"
        );
        Ok((edits.recorded(scene)?, edits))
    }
}

fn check_same_model(scenes: &[Scene]) -> Result<()> {
    let model = |scene: &Scene| scene.transmittance().unwrap_or(Transmittance::EXPONENTIAL);
    let first = model(&scenes[0]);
    if let Some(other) = scenes.iter().map(model).find(|&other| other != first) {
        bail!(
            "the inputs are made for different models, {first} and {other}\n  refine them to one, or name one with --transmittance"
        );
    }
    Ok(())
}
