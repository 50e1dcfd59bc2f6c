# Makes ckrylov::ckrylov and ckrylov::static from cargo's archive. CMake links the shared library
# itself, and so gets the SONAME, install name or import library right on each system.

set(header "${PROJECT_SOURCE_DIR}/include/ckrylov.h")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
file(STRINGS "${header}" symbols REGEX "^[a-z].*[ *]ck_[a-z0-9_]+\\(")
list(TRANSFORM symbols REPLACE "^.*[ *](ck_[a-z0-9_]+)\\(.*$" "\\1")
list(JOIN symbols "\n" symbol_lines)
set(exports "${PROJECT_BINARY_DIR}/exports")

# The interface only grows, so every version keeps the first release's SONAME.
set(abi_version 0.1)

file(CONFIGURE OUTPUT "${exports}/empty.c" CONTENT "typedef int all_code_comes_from_cargo;\n")
add_library(ckrylov SHARED "${exports}/empty.c")
add_library(ckrylov::ckrylov ALIAS ckrylov)
add_dependencies(ckrylov ckrylov_cargo)
target_link_libraries(ckrylov PRIVATE "${ckrylov_archive}" ${ckrylov_system_libraries})
set_target_properties(ckrylov PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${abi_version})

if(WIN32)
  file(CONFIGURE OUTPUT "${exports}/ckrylov.def" CONTENT "EXPORTS\n${symbol_lines}\n")
  target_sources(ckrylov PRIVATE "${exports}/ckrylov.def")
elseif(APPLE)
  list(TRANSFORM symbols PREPEND "LINKER:-u,_" OUTPUT_VARIABLE keep_symbols)
  target_link_options(ckrylov PRIVATE ${keep_symbols} "LINKER:-exported_symbol,_ck_*"
    LINKER:-dead_strip)
else()
  list(TRANSFORM symbols PREPEND "--undefined=" OUTPUT_VARIABLE undefined_symbols)
  list(TRANSFORM undefined_symbols PREPEND "LINKER:" OUTPUT_VARIABLE keep_symbols)
  file(CONFIGURE OUTPUT "${exports}/ckrylov.map" CONTENT "{ global: ck_*; local: *; };\n")
  # nodelete: a worker thread that is still ending must not lose its code to dlclose.
  target_link_options(ckrylov PRIVATE ${keep_symbols}
    "LINKER:--version-script=${exports}/ckrylov.map"
    LINKER:--gc-sections,--strip-debug,-z,noexecstack,-z,nodelete)
  execute_process(COMMAND "${CMAKE_LINKER}" --help OUTPUT_VARIABLE linker_help ERROR_QUIET)
endif()

if(MSVC)
  # ckrylov.lib is the DLL's import library.
  set(ckrylov_static_name ckrylov_static.lib)
else()
  set(ckrylov_static_name libckrylov.a)
endif()
set(ckrylov_static_file "${PROJECT_BINARY_DIR}/${ckrylov_static_name}")

if(NOT WIN32 AND NOT APPLE AND CMAKE_OBJCOPY AND linker_help MATCHES "--force-group-allocation")
  # One object whose only global symbols are ours, so that Rust's runtime and its versions of
  # libm's functions can clash with nothing in the host.
  set(object "${exports}/ckrylov.o")
  add_custom_command(OUTPUT "${ckrylov_static_file}"
    COMMAND "${CMAKE_LINKER}" -r --gc-sections --force-group-allocation --strip-debug
      ${undefined_symbols} -o "${object}" "${ckrylov_archive}"
    COMMAND "${CMAKE_OBJCOPY}" --wildcard "--keep-global-symbol=ck_*" --strip-unneeded
      --remove-section=.llvmbc --remove-section=.llvmcmd "${object}"
    COMMAND "${CMAKE_COMMAND}" -E rm -f "${ckrylov_static_file}"
    COMMAND "${CMAKE_AR}" rcs "${ckrylov_static_file}" "${object}"
    DEPENDS "${ckrylov_archive}" "${header}"
    VERBATIM)
else()
  add_custom_command(OUTPUT "${ckrylov_static_file}"
    COMMAND "${CMAKE_COMMAND}" -E copy "${ckrylov_archive}" "${ckrylov_static_file}"
    DEPENDS "${ckrylov_archive}"
    VERBATIM)
endif()
add_custom_target(ckrylov_static_archive ALL DEPENDS "${ckrylov_static_file}")
add_dependencies(ckrylov_static_archive ckrylov_cargo)

set(installed_static_file "$<INSTALL_PREFIX>")
cmake_path(APPEND installed_static_file "${CMAKE_INSTALL_LIBDIR}" "${ckrylov_static_name}")
add_library(ckrylov_static INTERFACE)
add_library(ckrylov::static ALIAS ckrylov_static)
add_dependencies(ckrylov_static ckrylov_static_archive)
set_target_properties(ckrylov_static PROPERTIES EXPORT_NAME static)
target_link_libraries(ckrylov_static INTERFACE
  "$<BUILD_INTERFACE:${ckrylov_static_file}>"
  "$<INSTALL_INTERFACE:${installed_static_file}>"
  ${ckrylov_system_libraries})

foreach(library ckrylov ckrylov_static)
  target_include_directories(${library} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()
