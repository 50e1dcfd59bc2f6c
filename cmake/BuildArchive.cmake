# A script for `cmake -P`. Has CARGO compile the crate in TARGET_DIR, for RUST_TARGET unless that is
# empty, and copies its archive to ARCHIVE.
cmake_minimum_required(VERSION 3.22...3.25)

# Make does not pass its job server on, so cargo must not hear of it.
unset(ENV{MAKEFLAGS})
unset(ENV{MFLAGS})

if(RUST_TARGET)
  # The archive alone, because cargo's own shared library would need that platform's linker.
  set(command rustc --crate-type staticlib --target "${RUST_TARGET}")
else()
  set(command build)
endif()
# Always the release profile: the kernels are of no use unoptimised.
execute_process(
  COMMAND "${CARGO}" ${command} --release --locked --lib --package ckrylov
    --target-dir "${TARGET_DIR}" --message-format json-render-diagnostics
  OUTPUT_VARIABLE messages
  COMMAND_ERROR_IS_FATAL ANY)

# The environment and cargo's configuration can both move the archive, so cargo says where it is.
cmake_path(GET ARCHIVE FILENAME name)
string(REPLACE "." "\\." pattern "${name}")
string(REGEX MATCHALL "\"([^\"\\]|\\\\.)*[/\\]${pattern}\"" paths "${messages}")
list(LENGTH paths count)
if(NOT count EQUAL 1)
  message(FATAL_ERROR "cargo made ${count} files called ${name}, where one is needed. Set "
    "CKRYLOV_RUST_TARGET to the one platform that the C compiler builds for.")
endif()
string(JSON path GET "[${paths}]" 0)
file(COPY_FILE "${path}" "${ARCHIVE}" ONLY_IF_DIFFERENT)
