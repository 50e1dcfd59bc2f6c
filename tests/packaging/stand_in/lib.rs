//! The real `version.rs` alone. The other functions come from a library that is already compiled.

mod version;

#[link(name = "rest", kind = "static")]
unsafe extern "C" {}

#[allow(non_camel_case_types)]
mod status {
    pub type ck_status = i32;
    pub const CK_OK: ck_status = 0;
    pub const CK_ERR_LIBRARY_VERSION: ck_status = -18;
}

mod last_error {
    pub fn record(status: i32, _message: std::fmt::Arguments) -> i32 {
        status
    }
}
