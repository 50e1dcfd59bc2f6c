# A project that asks for the first release, and links each of its targets.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES C Fortran)
enable_testing()
find_package(ckrylov 0.1 REQUIRED COMPONENTS Fortran)

set(targets ckrylov static fortran fortran_static)
set(sources main.c main.c main.f90 main.f90)
foreach(target source IN ZIP_LISTS targets sources)
  add_executable(with_${target} ${source})
  target_link_libraries(with_${target} PRIVATE ckrylov::${target})
  add_test(NAME ${target} COMMAND with_${target})
endforeach()
