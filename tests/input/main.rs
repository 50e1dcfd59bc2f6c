//! Every form of one problem gives the answer of a direct solve, and bad input a clear error.

mod assembly;
#[path = "../common/mod.rs"]
mod common;
mod dirichlet;
mod floating;
mod market;
mod mutation;
mod public_data;
mod refusals;
mod storage;
mod support;
