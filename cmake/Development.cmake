# What the demos and tests share, and a consumer's build never sees.

option(CKRYLOV_WERROR "Treat warnings in the demos and tests as errors" OFF)
option(CKRYLOV_REQUIRE_ALL "Fail where a demo or test would be left out" OFF)

# Says that something is left out, and which package would bring it in.
function(ckrylov_skip what package)
  if(CKRYLOV_REQUIRE_ALL)
    message(SEND_ERROR "ckrylov: ${what} needs ${package}")
  else()
    message(STATUS "ckrylov: leaving out ${what}, which needs ${package}")
  endif()
endfunction()

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type of the demos and tests" FORCE)
endif()

include(CheckLanguage)
foreach(language CXX Fortran)
  check_language(${language})
  if(CMAKE_${language}_COMPILER)
    enable_language(${language})
  endif()
endforeach()

foreach(language C CXX Fortran)
  if(CMAKE_${language}_COMPILER_ID MATCHES "^(GNU|Clang|AppleClang)$")
    add_compile_options("$<$<COMPILE_LANGUAGE:${language}>:-Wall;-Wextra;-pedantic>")
    if(CKRYLOV_WERROR)
      add_compile_options("$<$<COMPILE_LANGUAGE:${language}>:-Werror>")
    endif()
  endif()
endforeach()

if(WIN32)
  # Windows has no run path: a program finds the DLL beside itself.
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endif()

enable_testing()
