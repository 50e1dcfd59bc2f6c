# Has cargo compile the crate. Gives the target ckrylov_cargo, the file ckrylov_archive and the
# system libraries that it needs, ckrylov_system_libraries.

find_program(CKRYLOV_CARGO cargo
  PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin"
  DOC "Rust's build tool")
if(NOT CKRYLOV_CARGO)
  message(FATAL_ERROR "ckrylov is written in Rust, but cargo was not found. Install Rust from "
    "https://rustup.rs, or set CKRYLOV_CARGO to cargo's path.")
endif()

if(NOT "$ENV{CARGO_TARGET_DIR}" STREQUAL "")
  get_filename_component(default_target_dir "$ENV{CARGO_TARGET_DIR}" ABSOLUTE
    BASE_DIR "${PROJECT_SOURCE_DIR}")
else()
  set(default_target_dir "${PROJECT_BINARY_DIR}/cargo")
endif()
set(CKRYLOV_CARGO_TARGET_DIR "${default_target_dir}" CACHE PATH "Where cargo keeps what it compiles")
set(CKRYLOV_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING
  "The platform that cargo compiles for; empty for cargo's default")

if(MSVC)
  set(archive_name ckrylov.lib)
else()
  set(archive_name libckrylov.a)
endif()
set(ckrylov_archive "${PROJECT_BINARY_DIR}/rust/${archive_name}")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/rust")

# The C compiler links the libraries, so both compilers must aim at one platform.
if(CMAKE_CROSSCOMPILING AND NOT CKRYLOV_RUST_TARGET)
  message(WARNING "ckrylov: CMake is cross-compiling. Unless cargo's own configuration names the "
    "same platform, set CKRYLOV_RUST_TARGET to it, as in aarch64-unknown-linux-gnu.")
endif()

add_custom_target(ckrylov_cargo
  COMMAND "${CMAKE_COMMAND}" "-DCARGO=${CKRYLOV_CARGO}" "-DTARGET_DIR=${CKRYLOV_CARGO_TARGET_DIR}"
    "-DRUST_TARGET=${CKRYLOV_RUST_TARGET}" "-DARCHIVE=${ckrylov_archive}"
    -P "${CMAKE_CURRENT_LIST_DIR}/BuildArchive.cmake"
  BYPRODUCTS "${ckrylov_archive}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Compiling ckrylov with cargo"
  USES_TERMINAL VERBATIM)

# Plain names, as FindThreads would need C in a project that enables only Fortran.
if(WIN32)
  set(ckrylov_system_libraries advapi32 bcrypt dbghelp kernel32 ntdll userenv ws2_32)
elseif(APPLE)
  set(ckrylov_system_libraries iconv m)
else()
  set(ckrylov_system_libraries pthread ${CMAKE_DL_LIBS} rt m)
endif()
