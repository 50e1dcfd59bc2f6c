//! Generates the C header into `OUT_DIR`. `tests/header` compares it with the committed one.

use std::env;
use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");

    let mut config = cbindgen::Config::from_file("cbindgen.toml")?;
    let mut preamble = String::from("\n/** The version of this header. See ck_check_version. */\n");
    for part in ["MAJOR", "MINOR", "PATCH"] {
        let number = env::var(format!("CARGO_PKG_VERSION_{part}"))?;
        preamble += &format!("#define CK_VERSION_{part} {number}\n");
    }
    config.after_includes = config.after_includes.map(|rest| preamble + &rest);

    cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/ffi/mod.rs")
        .generate()?
        .write_to_file(Path::new(&env::var("OUT_DIR")?).join("ckrylov.h"));
    Ok(())
}
