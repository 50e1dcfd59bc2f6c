//! Reruns the experiments of Antti Autio and Antti Hannukainen, "Compound Krylov subspace methods
//! for parametric linear systems", and writes one CSV file for each into the given folder.

#[path = "../../tests/common/mod.rs"]
mod common;
mod example;
mod experiments;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let folder = PathBuf::from(
        std::env::args_os()
            .nth(1)
            .ok_or("usage: paper OUTPUT_FOLDER")?,
    );
    std::fs::create_dir_all(&folder)?;
    for (name, experiment) in experiments::ALL {
        println!("Running the experiment {name}");
        std::fs::write(
            folder.join(name).with_extension("csv"),
            experiment()?.join("\n") + "\n",
        )?;
    }
    Ok(())
}
