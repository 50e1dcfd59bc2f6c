#!/usr/bin/env bash
# usage: check.sh CHECK BUILD_TREE. CMakeLists.txt lists the checks.
set -euo pipefail

check=$1 build=$2
root=$(cd "$(dirname "$0")/../.." && pwd)
release=$root/tests/compat/0.1.0
old_programs=("$build"/tests/compat/compat_{c,cpp,fortran}_frozen)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# shellcheck source=tests/packaging/stand_in/make.sh
source "$root/tests/packaging/stand_in/make.sh"

fail() {
    echo "$check: $*" >&2
    exit 1
}

# holds_all WANTED WHAT: every line of the file WANTED is a line of the standard input.
holds_all() {
    [[ -s $1 ]] || fail "$1 is empty"
    cat >found
    if grep -vxFf found "$1"; then fail "$2 lacks these"; fi
}

check_frozen_files() {
    cd "$root"
    sha256sum --check --quiet "$release/SHA256SUMS"
}

macros() { cc -dM -E "$1" | grep '^#define CK_' | grep -vE 'CK_VERSION_(MAJOR|MINOR|PATCH) [0-9]+$'; }
constants() { grep 'parameter, public' "$1" | grep -v CK_VERSION_; }

check_header() {
    grep -oP '^[a-z].*[ *]\Kck_\w+(?=\()' "$release/include/ckrylov.h" >functions
    nm -D --defined-only -j "$build/libckrylov.so" | holds_all functions libckrylov.so
    nm -g --defined-only -j "$build/libckrylov.a" | holds_all functions libckrylov.a
    nm -u -j "${old_programs[0]}" | holds_all functions program.c

    macros "$release/include/ckrylov.h" >old_macros
    macros "$root/include/ckrylov.h" | holds_all old_macros ckrylov.h
    constants "$release/include/ckrylov.f90" >old_constants
    constants "$root/include/ckrylov.f90" | holds_all old_constants ckrylov.f90

    # C lets a function or a type be declared again only as it was. program.c checks the struct.
    sed -e '/^#define CK_VERSION_[A-Z]* [0-9]/d' -e 's/CKRYLOV_H$/FROZEN_H/' \
        -e '/^typedef struct ck_theory_constants {/,/^}/d' "$release/include/ckrylov.h" >again.c
    cc -std=c11 -Werror -fsyntax-only -include "$root/include/ckrylov.h" again.c
}

check_cmake_options() {
    # Looking for the demos' packages takes long, and declares no option.
    cmake -S "$root" -B out -DCMAKE_DISABLE_FIND_PACKAGE_{MPI,deal.II}=ON
    cmake -N -L out | sed 's/PATH=.*/PATH=/' | holds_all "$release/cmake-options.txt" "the cache"

    printf '#!/bin/sh\necho "$@" >"%s/asked"\nexit 1\n' "$work" >cargo
    chmod +x cargo
    cmake out -DCKRYLOV_{BUILD_EXAMPLES,INSTALL}=OFF -DCKRYLOV_CARGO="$work/cargo" \
        -DCKRYLOV_CARGO_TARGET_DIR="$work/elsewhere"
    if cmake --build out --target ckrylov; then fail "the build went on after cargo had failed"; fi
    grep -F -e "--target-dir $work/elsewhere" asked
    cmake --install out --prefix prefix
    [[ ! -e prefix ]] || fail "CKRYLOV_INSTALL=OFF installed something"
}

check_scripts() {
    for script in bench bench-mpi demo paper picture test; do
        [[ -x $root/scripts/$script ]] || fail "scripts/$script is gone"
    done
    for script in bench bench-mpi test; do
        grep -qF '"$@"' "$root/scripts/$script" || fail "scripts/$script drops its arguments"
    done
    # A program that the script knows gets as far as the compiler.
    for program in '' wall_sweep monte_carlo gauss_newton sweep; do
        [[ $(CC=no-compiler "$root/scripts/demo" $program 2>&1) == *'"no-compiler" was not found'* ]] ||
            fail "scripts/demo refuses \"$program\""
    done
    for option in -h --help; do [[ $("$root/scripts/demo" $option) == usage:* ]]; done

    # (1 + sigma) x = 6, and the output is 2 x.
    for file in A0=1 A1=1 b=6 C=2; do
        printf '%%%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 %s\n' "${file#*=}" >"${file%=*}.mtx"
    done
    cc -std=c11 -I"$root/include" "$root/c_examples/sweep.c" -L"$build" -lckrylov -lm -o sweep
    LD_LIBRARY_PATH=$build ./sweep . 1 5 --at 2 --count 10 --tolerance 1e-8 >printed
    grep -F "output 1 = 4 +-" printed
}

# serves_old_callers VERSION NEWER: installs the project under the number VERSION.
serves_old_callers() {
    local version=$1 newer=$2 program
    make_stand_in "$root" "$build" "$version" source
    cmake -S source -B out -DCKRYLOV_BUILD_EXAMPLES=OFF -DCMAKE_INSTALL_LIBDIR=lib
    cmake --build out
    cmake --install out --prefix prefix
    (cd prefix && find . -printf '%P\n') | holds_all "$release/installed-files.txt" "the prefix"
    readelf -d prefix/lib/libckrylov.so | grep -F 'Library soname: [libckrylov.so.0.1]'
    PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --exists 'ckrylov >= 0.1'

    cmake -S "$release/consumer" -B consumer -DCMAKE_PREFIX_PATH="$work/prefix"
    cmake --build consumer
    ctest --test-dir consumer --output-on-failure --no-tests=error
    [[ $(consumer/with_ckrylov) == "$version" ]]
    for served in 0.1.7 0.2.0 "$version"; do
        IFS=. read -ra parts <<<"$served"
        consumer/with_ckrylov "${parts[@]}"
    done
    IFS=. read -ra parts <<<"$newer"
    if consumer/with_ckrylov "${parts[@]}"; then fail "$version claims to serve $newer"; fi

    # Binaries that were linked before this version existed. The stand-in keeps no messages, which
    # the C program reads.
    export LD_LIBRARY_PATH=$work/prefix/lib
    for program in "${old_programs[@]:1}"; do
        ldd "$program" | grep -F "libckrylov.so.0.1 => $LD_LIBRARY_PATH/"
        "$program"
    done
}

check_later_minor() { serves_old_callers 0.2.0 0.2.1; }
check_later_major() { serves_old_callers 1.0.0 1.1.0; }

"check_$check"
