cmake_minimum_required(VERSION 3.22...3.25)

file(STRINGS Cargo.toml ckrylov_version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" ckrylov_version "${ckrylov_version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml)
project(ckrylov
  VERSION ${ckrylov_version}
  DESCRIPTION "Reduced bases with error bounds for parametric positive definite systems"
  LANGUAGES C)

option(CKRYLOV_BUILD_EXAMPLES "Build the demos whose packages are found" ${PROJECT_IS_TOP_LEVEL})
option(CKRYLOV_BUILD_TESTS "Build the C, C++, Fortran and packaging tests" OFF)
option(CKRYLOV_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
if(CKRYLOV_BUILD_EXAMPLES OR CKRYLOV_BUILD_TESTS)
  include(cmake/Development.cmake)
endif()

include(cmake/Cargo.cmake)
include(cmake/Libraries.cmake)
if(CMAKE_Fortran_COMPILER_LOADED)
  include(cmake/ckrylovFortran.cmake)
  _ckrylov_add_fortran("${PROJECT_SOURCE_DIR}/include/ckrylov.f90")
endif()
if(CKRYLOV_INSTALL)
  include(cmake/Install.cmake)
endif()

if(CKRYLOV_BUILD_EXAMPLES)
  add_subdirectory(c_examples)
  add_subdirectory(c_examples/petsc)
endif()
if(CKRYLOV_BUILD_TESTS)
  add_subdirectory(tests)
  add_subdirectory(tests/compat)
  add_subdirectory(tests/mpi)
  add_subdirectory(tests/packaging)
endif()
