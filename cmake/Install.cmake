# The install rules and the CPack archive. Nothing installed names the prefix, so it can be moved.

include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/ckrylov")

install(TARGETS ckrylov ckrylov_static EXPORT ckrylovTargets)
install(FILES "${ckrylov_static_file}" TYPE LIB)
install(DIRECTORY include/ TYPE INCLUDE)
set(licence_dir "${CMAKE_INSTALL_DATAROOTDIR}/doc/ckrylov")
install(FILES LICENSE-APACHE LICENSE-MIT LICENSE-THIRD-PARTY DESTINATION "${licence_dir}")

# The library also holds Rust's standard library, whose notices depend on the toolchain.
cmake_path(GET CKRYLOV_CARGO PARENT_PATH cargo_dir)
find_program(ckrylov_rustc rustc HINTS "${cargo_dir}" NO_CACHE)
execute_process(COMMAND "${ckrylov_rustc}" --print sysroot WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  OUTPUT_VARIABLE sysroot OUTPUT_STRIP_TRAILING_WHITESPACE)
cmake_path(SET rust_notices NORMALIZE "${sysroot}/share/doc/rust/COPYRIGHT-library.html")
if(EXISTS "${rust_notices}")
  install(FILES "${rust_notices}" DESTINATION "${licence_dir}" RENAME LICENSE-RUST-LIBRARY.html)
else()
  message(STATUS "ckrylov: this Rust toolchain has no COPYRIGHT-library.html to install")
endif()

install(EXPORT ckrylovTargets NAMESPACE ckrylov:: DESTINATION "${package_dir}")
configure_package_config_file(cmake/ckrylovConfig.cmake.in package/ckrylovConfig.cmake
  INSTALL_DESTINATION "${package_dir}"
  PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(package/ckrylovConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  "${PROJECT_BINARY_DIR}/package/ckrylovConfig.cmake"
  "${PROJECT_BINARY_DIR}/package/ckrylovConfigVersion.cmake"
  cmake/ckrylovFortran.cmake
  DESTINATION "${package_dir}")

file(RELATIVE_PATH pc_to_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
string(REGEX REPLACE "/$" "" pc_to_prefix "${pc_to_prefix}")
file(RELATIVE_PATH prefix_to_libraries "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_LIBDIR}")
file(RELATIVE_PATH prefix_to_headers "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN ckrylov_system_libraries " -l" private_libraries)
configure_file(cmake/ckrylov.pc.in package/ckrylov.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/package/ckrylov.pc"
  DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(PROJECT_IS_TOP_LEVEL)
  if(WIN32)
    set(CPACK_GENERATOR ZIP)
  else()
    set(CPACK_GENERATOR TGZ)
  endif()
  set(CPACK_PACKAGE_VENDOR "the ckrylov contributors")
  set(CPACK_SYSTEM_NAME "${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}")
  set(CPACK_SOURCE_IGNORE_FILES "^${PROJECT_SOURCE_DIR}/(\\.git|target|build)(/|$)")
  set(CPACK_VERBATIM_VARIABLES ON)
  include(CPack)
endif()
