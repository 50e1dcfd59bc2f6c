# Defines ckrylov::fortran and ckrylov::fortran_static. The module is compiled in the consumer's
# build, because a .mod file belongs to one compiler.

function(_ckrylov_add_fortran source)
  if(TARGET ckrylov::fortran)
    return()
  endif()
  set(names fortran fortran_static)
  set(libraries ckrylov::ckrylov ckrylov::static)
  foreach(name library IN ZIP_LISTS names libraries)
    set(modules "${CMAKE_CURRENT_BINARY_DIR}/ckrylov_${name}_modules")
    file(MAKE_DIRECTORY "${modules}")
    add_library(ckrylov_${name} STATIC EXCLUDE_FROM_ALL "${source}")
    add_library(ckrylov::${name} ALIAS ckrylov_${name})
    set_target_properties(ckrylov_${name} PROPERTIES
      Fortran_FORMAT FREE
      Fortran_MODULE_DIRECTORY "${modules}"
      POSITION_INDEPENDENT_CODE ON)
    target_include_directories(ckrylov_${name} INTERFACE "${modules}")
    target_link_libraries(ckrylov_${name} PUBLIC ${library})
  endforeach()
endfunction()
