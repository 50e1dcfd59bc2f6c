//! The program that wrote `tests/data/format-1`, when it was linked to release 0.1.0.
//!
//! `rustc --edition 2024 -A dead_code record.rs --extern ckrylov=RLIB -L DEPS && ./record FOLDER`

mod answers;
mod fin;
mod shapes;

use ckrylov::{Model, Options};
use shapes::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).ok_or("name a folder")?);
    for shape in [
        FULL,
        FIXED_UNKNOWNS,
        OUTPUTS_ONLY,
        HIGH_CONTRAST,
        SAMPLES,
        WARNING,
    ] {
        let (mut problem, mut options) = (shape.fin.problem(), Options::new());
        // Loose, so that the bounds measure the truncation and not the rounding.
        options.set_tolerance(1e-3)?;
        (shape.adjust)(&mut problem, &mut options)?;
        let path = folder.join(shape.name).with_extension("ck");
        ckrylov::build(&problem, &options)?.save(&path, shape.contents)?;
        let mut text = String::new();
        for (name, values) in answers::ask(&Model::load(&path)?, &shape.sigmas) {
            text += &values
                .iter()
                .fold(name, |line, value| format!("{line} {value:e}"));
            text += "\n";
        }
        std::fs::write(path.with_extension("txt"), text)?;
    }
    Ok(())
}
