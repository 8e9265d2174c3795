//! What the `nexsplat` and `trainer` programs share: options, messages and plots. It is no stable API.
#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod choices;
mod csv;
mod detail_args;
mod files;
mod interrupt;
mod kind_args;
mod levels_folder;
mod messages;
mod model_args;
mod page;
mod parse;
mod part;
pub mod plot;
mod process;
mod remedies;
mod render_args;
mod restart;
mod scene_args;
mod subject;

pub use csv::inert_cell;
pub use detail_args::{DETAIL_AT_REST, DetailArgs, warn_if_thinned};
pub use files::{load_cameras, load_views, open_dataset, save_and_note, short_name};
pub use interrupt::{Deferred, is_interrupted, run_program};
pub use kind_args::KindArgs;
pub use levels_folder::LevelsFolder;
pub use messages::{print, print_completions, warn};
pub use model_args::ModelArgs;
pub use page::{Page, PageArgs};
pub use parse::{parse_colour, parse_numbers, parse_size};
pub use part::Part;
pub use process::{Running, on_path};
pub use remedies::word_errors_with_flags;
pub use render_args::{RayArgs, RenderArgs, announce, announce_under, choose_backend, warn_if_leaking};
pub use restart::Restart;
pub use scene_args::{FileArgs, SceneArgs};
pub use subject::Subject;
