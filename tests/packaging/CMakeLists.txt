# The routes of consume.sh are in ../CMakeLists.txt, beside the other users of the installed files.

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_test(NAME packaging_cargo_target
    COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/cargo_target.sh" "${PROJECT_BINARY_DIR}")
endif()
