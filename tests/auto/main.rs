//! The default build's promise and the bound's, against refined direct solves.

#[path = "../common/mod.rs"]
mod common;

mod bound;
mod control;
mod degenerate;
mod high_contrast;
mod ordinary;
mod promise;
