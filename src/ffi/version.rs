//! The version at run time. `build.rs` writes the header's version macros.

use std::ffi::c_char;

use super::last_error::record;
use super::status::{CK_ERR_LIBRARY_VERSION, CK_OK, ck_status};

const fn number(digits: &str) -> i32 {
    match i32::from_str_radix(digits, 10) {
        Ok(value) => value,
        Err(_) => panic!("Cargo's version numbers are decimal"),
    }
}

const TEXT: &str = env!("CARGO_PKG_VERSION");
const MAJOR: i32 = number(env!("CARGO_PKG_VERSION_MAJOR"));
const MINOR: i32 = number(env!("CARGO_PKG_VERSION_MINOR"));
const PATCH: i32 = number(env!("CARGO_PKG_VERSION_PATCH"));
const FIRST_RELEASE: (i32, i32, i32) = (0, 1, 0);

/// The version of the library that is running, such as "1.2.3". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn ck_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Checks that the running library serves a program written for this version. It serves every
/// version from 0.1.0, the first, up to its own.
///
/// Pass CK_VERSION_MAJOR, CK_VERSION_MINOR and CK_VERSION_PATCH.
#[unsafe(no_mangle)]
pub extern "C" fn ck_check_version(major: i32, minor: i32, patch: i32) -> ck_status {
    if (FIRST_RELEASE..=(MAJOR, MINOR, PATCH)).contains(&(major, minor, patch)) {
        return CK_OK;
    }
    record(
        CK_ERR_LIBRARY_VERSION,
        format_args!(
            "the program needs ckrylov {major}.{minor}.{patch}, but version {TEXT} is loaded; \
             correct the library search path or compile the program again"
        ),
    )
}
