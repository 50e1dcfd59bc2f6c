# Holds today's build to the released interfaces. See README.md.

# With the frozen headers a program stands for an old binary, and with today's for old source code.
set(ckrylov_compat_headers frozen today)
set(ckrylov_compat_headers ${ckrylov_compat_headers} PARENT_SCOPE)

# add_compat_program(NAME HEADERS SOURCE LIBRARY...) makes the target compat_NAME_HEADERS.
function(add_compat_program name headers source)
  set(release "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/0.1.0")
  set(program compat_${name}_${headers})
  add_executable(${program} "${release}/${source}")
  target_link_libraries(${program} PRIVATE ${ARGN} $<$<BOOL:${UNIX}>:m>)
  set_target_properties(${program} PROPERTIES C_STANDARD 11 CXX_STANDARD 17 CXX_EXTENSIONS OFF
    Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/modules/${program}")
  # Optimising takes longer than the program runs.
  target_compile_options(${program} PRIVATE $<$<NOT:$<BOOL:${MSVC}>>:-O0>)
  if(headers STREQUAL frozen)
    target_include_directories(${program} BEFORE PRIVATE "${release}/include")
  endif()
endfunction()

function(add_compat_test name headers)
  add_compat_program(${ARGV})
  set(directory "${CMAKE_CURRENT_BINARY_DIR}/run/${name}_${headers}")
  file(MAKE_DIRECTORY "${directory}")
  add_test(NAME compat.${name}_${headers} COMMAND compat_${name}_${headers}
    WORKING_DIRECTORY "${directory}")
endfunction()

foreach(headers IN LISTS ckrylov_compat_headers)
  add_compat_test(c ${headers} program.c ckrylov::ckrylov)
  if(CMAKE_CXX_COMPILER_LOADED)
    add_compat_test(cpp ${headers} program.cpp ckrylov::ckrylov)
  endif()
endforeach()
if(CMAKE_Fortran_COMPILER_LOADED)
  add_compat_test(fortran today program.f90 ckrylov::fortran)
  add_compat_test(fortran frozen program.f90 ckrylov::ckrylov)
  target_sources(compat_fortran_frozen PRIVATE 0.1.0/include/ckrylov.f90)
endif()

if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
  return()
endif()
find_package(Python3 QUIET COMPONENTS Interpreter)
if(NOT (Python3_FOUND AND CMAKE_CXX_COMPILER_LOADED AND CMAKE_Fortran_COMPILER_LOADED))
  ckrylov_skip("some compatibility tests" "python3, g++ and gfortran")
  return()
endif()

foreach(check frozen_files header cmake_options scripts later_minor later_major)
  add_test(NAME compat.${check}
    COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/check.sh" ${check} "${PROJECT_BINARY_DIR}")
endforeach()
add_test(NAME compat.bench_arguments
  COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/bench_arguments.py")
