//! What ckrylov's side of the benchmark shares with the faer peer.

pub mod direct;
pub mod files;
pub mod system;

use std::process::ExitCode;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The harness reads these `name value` lines.
pub fn print_figure(name: &str, value: f64) {
    println!("{name} {value:.4e}");
}

pub fn exit_code(outcome: Outcome<()>) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
