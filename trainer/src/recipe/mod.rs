//! What a run is to do. A recipe holds every setting of training, and a plan adds the options of one run.

mod check;
mod job;
mod keys;
mod load;
mod options;
mod plan;
mod released;

pub use job::{Job, Task};
pub use keys::{DensityKeys, LevelKeys, MergingKeys, Recipe, SofteningKeys, Splitting, Weights};
pub use load::VERSION;
pub use options::{PlanArgs, SplatCount};
pub use plan::{ALPHA_MIN_POWER, Clock, Plan, Price, Quality, TRAINED_HITS};
