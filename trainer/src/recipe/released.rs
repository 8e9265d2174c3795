//! The recipes of earlier releases, frozen, and what their keys mean today.

use super::{
    job::{Job, Task},
    keys::Recipe,
};
use nexsplat_scenes::viewpoints::Kind;

pub const LAST_VERSION: i64 = 4;

macro_rules! layer {
    ($name:literal) => {
        include_str!(concat!("../../recipes/released/", $name, ".toml"))
    };
}

pub fn paper_layers(task: Task) -> Vec<&'static str> {
    vec![layer!("base"), layer!("train-paper"), if task == Task::Refine { layer!("refine-paper") } else { "" }]
}

pub fn default_layers(version: i64, Job { task, kind, reduces }: Job) -> Vec<&'static str> {
    let of_kind = match kind {
        None if version == 3 => "",
        None => layer!("refine-exposure"),
        Some(Kind::Object) => layer!("refine-object"),
        Some(Kind::Place | Kind::Landscape) => layer!("refine-place"),
    };
    let changes: &[&str] = match (task, version) {
        (Task::Train, ..=3) => &[],
        (Task::Train, _) => &[layer!("train")],
        (Task::Refine, 1) => &[layer!("refine-version-1")],
        (Task::Refine, 2) => &[layer!("refine-version-2")],
        (_, _) => &[layer!("refine"), of_kind, if reduces { layer!("refine-fewer") } else { "" }],
    };
    [&[layer!("base")], changes].concat()
}

impl Recipe {
    /// In these versions 0 stood for `false`, and poses waited for the warm-up of exposures.
    pub(super) fn with_released_meanings(mut self) -> Self {
        fn off_at_zero<T: Default + PartialEq>(value: &mut Option<T>) {
            value.take_if(|value| *value == T::default());
        }
        if self.version <= LAST_VERSION {
            off_at_zero(&mut self.budget.rays_per_splat);
            off_at_zero(&mut self.rates.own_frame);
            off_at_zero(&mut self.density.per_root_ray);
            off_at_zero(&mut self.start.max_angle);
            off_at_zero(&mut self.start.points_per_pixel);
            off_at_zero(&mut self.exposure.warm_up);
            self.poses.warm_up = self.exposure.warm_up;
        }
        self
    }
}

/// A recipe in a checkpoint or a result has the keys of its own version.
pub mod as_saved {
    use super::{LAST_VERSION, Recipe};
    use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::Error};
    use serde_json::{Map, Value};

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Recipe, D::Error> {
        Recipe::deserialize(deserializer).map(Recipe::with_released_meanings)
    }

    pub fn serialize<S: Serializer>(recipe: &Recipe, serializer: S) -> Result<S::Ok, S::Error> {
        // Through text, so that a float32 keeps its short form.
        let text = serde_json::to_string(recipe);
        let mut keys: Map<String, Value> =
            text.and_then(|text| serde_json::from_str(&text)).map_err(S::Error::custom)?;
        if recipe.version <= LAST_VERSION {
            keys.remove("poses");
            keys.remove("seeding").map(|seeding| keys.insert("sowing".into(), seeding));
            if let Some(Value::Object(exposure)) = keys.get_mut("exposure") {
                let from = exposure.remove("warm_up").unwrap_or(0.into());
                exposure.insert("from".into(), from);
            }
            if recipe.rates.own_frame.is_none() {
                keys["rates"]["own_frame"] = 0.0.into();
            }
        }
        keys.serialize(serializer)
    }
}
