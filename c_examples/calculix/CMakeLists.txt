find_program(CALCULIX_EXECUTABLE NAMES ccx)
if(NOT CALCULIX_EXECUTABLE OR NOT TARGET ckrylov::fortran)
  ckrylov_skip("the CalculiX demo" "calculix-ccx gfortran")
  return()
endif()

add_executable(ck_write_mesh write_mesh.f90)
add_executable(ck_sandwich sandwich.f90)
set_target_properties(ck_write_mesh PROPERTIES OUTPUT_NAME write_mesh)
set_target_properties(ck_sandwich PROPERTIES OUTPUT_NAME sandwich)
target_link_libraries(ck_sandwich PRIVATE ckrylov::fortran)

add_test(NAME example.calculix.mesh COMMAND ck_write_mesh)
set_tests_properties(example.calculix.mesh PROPERTIES FIXTURES_SETUP calculix_mesh)

# ccx writes beside its input, so the decks run in the build folder.
configure_file(model.inp model.inp COPYONLY)
foreach(job bottom core top check)
  configure_file(${job}.inp ${job}.inp COPYONLY)
  add_test(NAME example.calculix.${job} COMMAND ${CALCULIX_EXECUTABLE} ${job})
  set_tests_properties(example.calculix.${job} PROPERTIES
    FIXTURES_REQUIRED calculix_mesh FIXTURES_SETUP calculix_jobs FAIL_REGULAR_EXPRESSION "\\*ERROR")
endforeach()

add_test(NAME example.calculix COMMAND ck_sandwich)
set_tests_properties(example.calculix PROPERTIES FIXTURES_REQUIRED calculix_jobs)
