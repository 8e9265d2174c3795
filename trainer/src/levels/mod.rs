//! `refine --lod`: a scan becomes blocks, and each block gets drafts of its levels. Groups of neighbouring blocks are
//! then trained and measured, one level at a time.
//!
//! 1. Blocks. Boxes are halved until each has about 4,000 splats or fewer.
//! 2. Drafts. Level 1 suits pixels of two thirds of the splats' median size, or of one third if the usual views are too
//!    near for that. Each further level suits pixels twice as wide, until the whole scan is 200 pixels across. A draft
//!    merges the small splats of each cube of 2.5 pixels into one with their mean, covariance and coverage. Large
//!    splats stay, however faint or far.
//! 3. The model. One model and one pair of thresholds serve all levels. They are the fastest under which the untrained
//!    scan is 1.5 dB above the quality, with no patch more than 10 dB below that.
//! 4. Where people look. Up to 2,400 generated cameras cast 576 rays each. A fifth of them look down on a landscape or
//!    an open place from the air. A ray counts for the block that it hits, at the level which its camera is likely to
//!    choose.
//! 5. Groups. Neighbouring blocks with up to 40,000 splats at one level are trained together. Time goes with the 0.7th
//!    power of a group's rays and the 0.3rd of its splats. A group that no ray has hit, or whose time would be under
//!    the least, keeps its draft.
//! 6. Training. Each step takes a new small picture from near a camera that saw the group. The target is the same rays
//!    through the scan, or through a much finer draft where the scan is too large. Nothing is blurred, so samples
//!    converge to the scan's picture. The neighbours' splats within ten pixels are trained along and then thrown away,
//!    so that edges fit. Splats that are large beside their group are not trained.
//! 7. Merging. In the first half of a group's time, splats are merged wherever what that would cost is below one price.
//!    That price and the cost of overdraw fall by a factor of ten for every 10 dB of quality. A splat stays in its
//!    block and merges only within it, since the next block may be shown at another level.
//! 8. Measuring. Four or more new pictures of each group and of the scan give its error for pixels of six widths. The
//!    group is shown at rest from the width at which it lacks at most 3 dB, and its worst patch at most 13. Further
//!    away it is truer, which makes up for that. A moving picture shows it from half that distance.
//!
//! Last, the finished files are measured on unseen views, and all levels are moved further away if they lack the
//! quality.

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
