//! The committed C header and Fortran module are the ones that the source generates.

mod c_header;
mod default_integers;
mod fortran;

use std::path::Path;
use std::{env, fs};

const HEADER: &str = include_str!(concat!(env!("OUT_DIR"), "/ckrylov.h"));

fn assert_current(name: &str, generated: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    if env::var_os("CKRYLOV_UPDATE_HEADER").is_some() {
        fs::write(&path, generated).unwrap();
    }
    assert!(
        fs::read_to_string(path)
            .unwrap()
            .lines()
            .eq(generated.lines()),
        "{name} is stale; regenerate it with\n    \
         CKRYLOV_UPDATE_HEADER=1 cargo test --release --test header"
    );
}

#[test]
fn the_c_header_is_current() {
    assert_current("include/ckrylov.h", HEADER);
}

#[test]
fn the_fortran_module_is_current() {
    assert_current(
        "include/ckrylov.f90",
        &fortran::module(&c_header::parse(HEADER)),
    );
}

#[test]
fn every_function_is_documented() {
    let functions = c_header::parse(HEADER).functions;
    assert!(functions.iter().any(|function| function.name == "ck_solve"));
    for function in functions {
        assert!(!function.doc.is_empty(), "{} has no comment", function.name);
    }
}
