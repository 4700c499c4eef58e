# The examples link against the shared library, as a user's program would.
foreach(name drop_duplicates guard_store)
  add_executable(${name} ${name}.c)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${name} PRIVATE kmerfilt_shared)
endforeach()

add_test(NAME example.drop_duplicates
         COMMAND sh -c "test \"$( (seq 3000; seq 2000 5000; printf 7) | \"$@\" 5000)\" = \"$(seq 5000)\""
                 sh ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:drop_duplicates>)

# Every key that is left is found, and at most 1% of the other 99,000 reach the store.
add_test(NAME example.guard_store COMMAND guard_store)
set_tests_properties(example.guard_store PROPERTIES
                     PASS_REGULAR_EXPRESSION "^100000 look-ups found 1000 keys with 1[0-8][0-9][0-9] visits")
set_tests_properties(example.drop_duplicates example.guard_store PROPERTIES LABELS example)
