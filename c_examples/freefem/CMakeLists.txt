find_program(FREEFEM_EXECUTABLE NAMES FreeFem++-nw FreeFem++)
if(NOT FREEFEM_EXECUTABLE)
  ckrylov_skip("the FreeFEM demo" "freefem++")
  return()
endif()

add_c_example(heat_sink)
add_test(NAME example.freefem.export COMMAND ${FREEFEM_EXECUTABLE} -nw -v 0 ${CMAKE_CURRENT_SOURCE_DIR}/heat_sink.edp)
add_test(NAME example.freefem COMMAND ck_heat_sink)
# sweep reads the same folder, penalty rows, loads and outputs included.
add_test(NAME example.freefem.sweep COMMAND ck_sweep . 0.02,1e-3,1e-5,0,0 0.4,1e-2,1e-3,1.5,1.5 --count 100)
set_tests_properties(example.freefem.export PROPERTIES FIXTURES_SETUP freefem)
set_tests_properties(example.freefem example.freefem.sweep PROPERTIES FIXTURES_REQUIRED freefem)
