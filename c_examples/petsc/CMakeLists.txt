include(PetscTarget.cmake)
if(NOT TARGET ck_petsc)
  ckrylov_skip("the PETSc demo" "libpetsc-real-dev, openmpi-bin and pkg-config")
  return()
endif()

add_executable(ck_petsc_demo demo.c)
target_link_libraries(ck_petsc_demo PRIVATE ck_petsc)
