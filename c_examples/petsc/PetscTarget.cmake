# Defines ck_petsc, which links ckrylov, PETSc and MPI, where those are found.
# A PETSc of your own is found through PKG_CONFIG_PATH=$PETSC_DIR/$PETSC_ARCH/lib/pkgconfig.
find_package(PkgConfig QUIET)
find_package(MPI QUIET COMPONENTS C)
if(PKG_CONFIG_FOUND AND MPI_C_FOUND)
  pkg_search_module(CK_PETSC QUIET IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
endif()
if(TARGET PkgConfig::CK_PETSC)
  add_library(ck_petsc INTERFACE IMPORTED)
  target_link_libraries(ck_petsc INTERFACE ckrylov::ckrylov PkgConfig::CK_PETSC MPI::MPI_C m)
endif()
