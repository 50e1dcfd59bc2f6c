if(CMAKE_CXX_COMPILER_LOADED)
  find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
endif()
if(NOT deal.II_FOUND OR NOT DEAL_II_WITH_UMFPACK)
  ckrylov_skip("the deal.II demo" "libdeal.ii-dev g++")
  return()
endif()

add_executable(ck_laminate laminate.cpp)
set_target_properties(ck_laminate PROPERTIES OUTPUT_NAME laminate)
deal_ii_setup_target(ck_laminate RELEASE)
# Without PRIVATE, because deal.II's macro links without it and CMake forbids mixing the two forms.
target_link_libraries(ck_laminate ckrylov::ckrylov)
# deal.II's own flags add debug information, which slows the compile.
target_compile_options(ck_laminate PRIVATE $<$<AND:$<CXX_COMPILER_ID:GNU,Clang>,$<NOT:$<CONFIG:Debug>>>:-g0>)

add_test(NAME example.dealii COMMAND ck_laminate)
