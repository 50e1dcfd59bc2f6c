#!/usr/bin/env bash
# Builds and runs a consumer outside the checkout, by one route. tests/CMakeLists.txt calls it.
set -euo pipefail

route=$1 build=$2 prefix=$3 libdir=$3/$4
export CARGO_TARGET_DIR=$5
root=$(cd "$(dirname "$0")/../.." && pwd)
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r "$root/tests/packaging/consumer/." "$work"
cd "$work"

fail() {
    echo "$route: $*" >&2
    exit 1
}

needs_shared_library() { [[ $(readelf -d "$1") == *NEEDED*libckrylov.so.[0-9]* ]]; }

configure() { cmake -S . -B out -DLANGUAGES="$1" -DVERSION="$version" "${@:2}"; }

build_and_run() {
    cmake --build out
    ctest --test-dir out --output-on-failure --no-tests=error
    [[ $(ctest --test-dir out -N -E '^consumer_') == *'Total Tests: 0'* ]] || fail "got our tests"
    [[ -z $(find out -name c_examples -not -path '*-src/*') ]] || fail "got our demos"
    for program in out/*_shared; do needs_shared_library "$program" || fail "$program is static"; done
    for program in out/{c,fortran}_static; do
        if [[ -f $program ]] && needs_shared_library "$program"; then fail "$program is shared"; fi
    done
}

# Commits the working tree to a repository of its own, and sets $url. The path and the dates are
# fixed, so that cargo's caches see an unchanged tree as the same commit.
snapshot() {
    local repository=$build/tests/snapshot
    rm -rf "$repository"
    git init --quiet --initial-branch=main "$repository"
    (cd "$root" && git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -T - -c) | tar -x -C "$repository"
    git -C "$repository" add --all
    GIT_AUTHOR_DATE='@0 +0000' GIT_COMMITTER_DATE='@0 +0000' git -C "$repository" \
        -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
        commit --quiet --message snapshot
    url=file://$repository
}

route_install() {
    cmake --install "$build" --prefix "$work/first"
    rm -rf "$prefix"
    mv "$work/first" "$prefix"
    if grep -rIlF -e "$work" -e "$root" -e "$build" "$prefix"; then fail "these name a path"; fi
    cmp "$root/LICENSE-THIRD-PARTY" "$prefix/share/doc/ckrylov/LICENSE-THIRD-PARTY"
}

route_symbols() {
    grep -oP '^[a-z].*[ *]\Kck_\w+(?=\()' "$prefix/include/ckrylov.h" | sort >declared
    grep -qx ck_solve declared
    nm -D --defined-only -j "$libdir/libckrylov.so" | sort | diff declared -
    nm -g --defined-only -j "$libdir/libckrylov.a" | grep -v -e '^$' -e ':$' | sort | diff declared -
    # Nor does the crate define a C function that the header lacks.
    nm -D --defined-only -j "$CARGO_TARGET_DIR/release/libckrylov.so" | sort | diff declared -
}

route_find_package() {
    configure 'C;CXX' -DCMAKE_PREFIX_PATH="$prefix"
    build_and_run
}

route_fortran_only() {
    configure Fortran -DCMAKE_PREFIX_PATH="$prefix"
    build_and_run
}

route_pkg_config() {
    # A plain compiler line cannot take a path with a space.
    cp -a "$prefix" plain
    local libraries=$work/plain/${libdir#"$prefix"/} flags
    export PKG_CONFIG_PATH=$libraries/pkgconfig
    pkg-config --exact-version="$version" ckrylov
    read -ra flags < <(pkg-config --cflags --libs ckrylov)
    cc -std=c99 main.c "${flags[@]}" -o c_shared
    gfortran "$(pkg-config --variable=fortran_source ckrylov)" main.f90 "${flags[@]}" -o f_shared
    LD_LIBRARY_PATH=$libraries ./c_shared
    LD_LIBRARY_PATH=$libraries ./f_shared

    read -ra flags < <(pkg-config --static --cflags --libs ckrylov)
    cc -static main.c "${flags[@]}" -o c_static
    ./c_static
}

route_cpack() {
    cpack --config "$build/CPackConfig.cmake" -B "$work/packed"
    mkdir unpacked
    tar -xzf packed/ckrylov-"$version"-*.tar.gz -C unpacked --strip-components=1
    configure C -DCMAKE_PREFIX_PATH="$work/unpacked"
    build_and_run
}

route_add_subdirectory() {
    configure Fortran -DSUBDIRECTORY="$root"
    build_and_run
}

route_fetch_content() {
    snapshot
    configure C -DGIT_URL="$url"
    # The clone equals the tree that cargo has just compiled; old dates spare it a second time.
    find out/_deps/ckrylov-src -exec touch -h -d 2000-01-01 {} +
    build_and_run
    [[ -z $(git -C out/_deps/ckrylov-src status --porcelain --ignored) ]] || fail "wrote to the source"
}

route_rust_git() {
    snapshot
    # With our lock file and profile, the dependencies are those already compiled.
    cp "$root/Cargo.lock" .
    cat >Cargo.toml <<TOML
[package]
name = "consumer"
edition = "2024"

[[bin]]
name = "consumer"
path = "main.rs"

[dependencies]
ckrylov = { git = "$url", branch = "main" }

[profile.release.package.ckrylov]
opt-level = 0

$(sed -n '/^\[profile\.release\]/,/^$/p' "$root/Cargo.toml")
TOML
    cargo run --release
}

"route_$route"
