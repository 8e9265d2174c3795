//! `refine --lod`: a scan becomes blocks, each block gets drafts of its levels, and groups of neighbouring blocks are
//! trained one level at a time. `docs/learnt-levels.md` explains the method.

mod claim;
mod crew;
mod crops;
mod folder;
mod group;
mod group_plan;
mod group_splats;
mod input;
mod join;
mod layout;
mod learn;
mod observations;
mod saturation;
mod schedule;
mod sizing;
mod store;

pub use crew::Crew;
pub use folder::{LevelsJob, WorkFolder};
pub use input::Input;
pub use join::{Learnt, header_of_result};
pub use observations::CameraSampler;
pub use schedule::{TrainingLimits, train_groups};
