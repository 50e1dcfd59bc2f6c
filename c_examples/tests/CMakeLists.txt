add_c_example(verify_test)
add_test(NAME example.verify COMMAND ck_verify_test)

add_test(NAME example.manual_excerpts
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/manual_excerpts.cmake)

if(UNIX)
  foreach(case springs bad_input cookies_2x2 thermal_block)
    add_test(NAME example.sweep.${case}
      COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/sweep_test.sh $<TARGET_FILE:ck_sweep> ${PROJECT_SOURCE_DIR} ${case})
    set_tests_properties(example.sweep.${case} PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
endif()
