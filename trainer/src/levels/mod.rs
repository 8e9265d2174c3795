//! `refine --lod`: a scan becomes blocks, and each block gets drafts of its levels. Groups of neighbouring blocks are
//! then trained and measured, one level at a time. `docs/learnt-levels.md` explains the method.

mod claim;
mod crew;
mod folder;
mod group;
mod group_splats;
mod input;
mod job;
mod join;
mod layout;
mod learn;
mod measure;
mod released;
mod schedule;
mod sizing;
mod store;

pub use crew::Crew;
pub use folder::WorkFolder;
pub use input::Input;
pub use job::{LevelsJob, SPARE};
pub use join::{Learnt, header_of_result};
pub use released::begun_in_version_1;
pub use schedule::{TrainingLimits, train_groups};
