//! The default build's promise and the bound's, against refined direct solves.

#[path = "../common/mod.rs"]
mod common;

mod both_signs;
mod bound;
mod control;
mod degenerate;
mod high_contrast;
mod invariance;
mod load_cases;
mod narrowing;
mod offsets;
mod ordinary;
mod outputs;
mod parts;
mod parts_online;
mod plates;
mod promise;
mod seeds;
