//! Holds the crate to its released Rust interface and model files. See `README.md`.

#[path = "0.1.0/rust/mod.rs"]
mod release_0_1_0;
