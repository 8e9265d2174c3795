//! The end-to-end tests, as one program so that they link once.

mod bench;
mod checkpoints;
mod compare;
mod convert;
mod datasets;
mod density;
mod drivers;
mod errors;
mod film;
mod gradients;
mod images;
mod layout;
mod loss;
mod optimiser;
mod paper;
mod paths;
mod real_data;
mod refine;
mod render;
mod scene_files;
mod slabs;
mod submissions;
mod train;
mod viewer;
