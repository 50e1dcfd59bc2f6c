# Every demo checks its own result, so each is also a test. Those that need a FEM package are built
# where it is found.

# The program is called `name`; its target, which shares one namespace with all others, is ck_<name>.
function(add_c_example name)
  add_executable(ck_${name} ${name}.c)
  set_target_properties(ck_${name} PROPERTIES OUTPUT_NAME ${name} C_STANDARD 11)
  target_link_libraries(ck_${name} PRIVATE ckrylov::ckrylov $<$<BOOL:${UNIX}>:m>)
endfunction()

foreach(name wall_sweep monte_carlo gauss_newton)
  add_c_example(${name})
  add_test(NAME example.${name} COMMAND ck_${name})
endforeach()
add_c_example(sweep)

add_subdirectory(calculix)
add_subdirectory(dealii)
add_subdirectory(freefem)
add_subdirectory(tests)
