#!/usr/bin/env bash
# However cargo is told its platform, CMake links the archive that cargo has just made for it.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# shellcheck source=tests/packaging/stand_in/make.sh
source "$root/tests/packaging/stand_in/make.sh"
make_stand_in "$root" "$1" 0.1.0 "$work/source"
cd "$work"
unset CARGO_BUILD_TARGET
# The one platform that is sure to be installed. Naming it moves cargo's output as any other would.
platform=$(rustc --print host-tuple)
output="$work/cargo's output"

configure() { cmake -S source -B out -DCKRYLOV_BUILD_EXAMPLES=OFF -DCKRYLOV_CARGO_TARGET_DIR="$output" "$@"; }

builds_for_platform() {
    rm -f out/rust/libckrylov.a
    mkdir -p "$output/release"
    echo "left by an earlier build" >"$output/release/libckrylov.a"
    cmake --build out --target ckrylov_cargo
    cmp out/rust/libckrylov.a "$output/$platform/release/libckrylov.a"
}

CARGO_BUILD_TARGET=$platform configure
builds_for_platform
cmake --build out

configure -DCKRYLOV_RUST_TARGET=
CARGO_BUILD_TARGET=$platform builds_for_platform

mkdir source/.cargo
echo "build.target = '$platform'" >source/.cargo/config.toml
builds_for_platform
