# shellcheck shell=bash
# Sourced by tests that must build the project again, which would take minutes with the real crate.

# make_stand_in ROOT BUILD VERSION FOLDER: a source tree with the real CMake files and that version
# number. Its crate compiles the version functions, and takes all others from BUILD's library.
make_stand_in() {
    local root=$1 build=$2 version=$3 folder=$4
    mkdir -p "$folder/src"
    cp -r "$root"/{CMakeLists.txt,cmake,include,LICENSE-*} "$folder"
    cp "$root/tests/packaging/stand_in/lib.rs" "$root/src/ffi/version.rs" "$folder/src"
    objcopy --localize-symbol=ck_version --localize-symbol=ck_check_version \
        "$build/libckrylov.a" "$folder/librest.a"
    echo 'fn main() { println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR")) }' \
        >"$folder/build.rs"
    cat >"$folder/Cargo.toml" <<TOML
[package]
name = "ckrylov"
version = "$version"
edition = "2024"

[lib]
crate-type = ["staticlib"]
TOML
    cargo generate-lockfile --offline --manifest-path "$folder/Cargo.toml"
    # What it compiles must not replace the real library.
    unset CARGO_TARGET_DIR
}
