pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)

# A test has the label of its kind, and `threads` too if ThreadSanitizer should see it.
set(threaded unit.pipeline unit.writer unit.reader unit.api cli.build cli.update cli.filter cli.query
             cli.classify cli.faults)
function(label_test test labels)
  if(test IN_LIST threaded)
    list(APPEND labels threads)
  endif()
  set_tests_properties(${test} PROPERTIES LABELS "${labels}" TIMEOUT 600)
endfunction()

# Each unit/test_NAME.c is a program of its own; the other files in unit/ are shared by all.
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
file(GLOB unit_support CONFIGURE_DEPENDS unit/*.c)
list(REMOVE_ITEM unit_support ${unit_tests})
add_library(unit_support STATIC ${unit_support})
target_link_libraries(unit_support PUBLIC kmerfilt_static PkgConfig::CHECK)
target_compile_definitions(unit_support PUBLIC RELEASED_INDEXES="${CMAKE_CURRENT_SOURCE_DIR}/indexes")
foreach(source IN LISTS unit_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE unit_support)
  string(REPLACE "test_" "unit." test ${name})
  add_test(NAME ${test} COMMAND ${name})
  label_test(${test} unit)
endforeach()

# Each cli/test_NAME.py runs the program as a user would; test_faults*.py get the one from faults/.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
list(JOIN CMAKE_CROSSCOMPILING_EMULATOR " " emulator)
file(GLOB cli_tests CONFIGURE_DEPENDS cli/test_*.py)
foreach(source IN LISTS cli_tests)
  get_filename_component(name ${source} NAME_WE)
  string(REPLACE "test_" "cli." test ${name})
  add_test(NAME ${test} COMMAND ${Python3_EXECUTABLE} -B -m unittest ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
  set(program kmerfilt)
  set(label cli)
  if(name MATCHES "^test_faults")
    set(program kmerfilt_faulty)
    set(label faults)
  endif()
  label_test(${test} ${label})
  set_tests_properties(${test} PROPERTIES ENVIRONMENT "KMERFILT=${emulator} '$<TARGET_FILE:${program}>'")
endforeach()

add_subdirectory(fuzz)
add_subdirectory(faults)
