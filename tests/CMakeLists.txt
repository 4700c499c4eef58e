pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)

# A test has the label of its kind, and `threads` too if ThreadSanitizer should see it.
set(threaded unit.pipeline unit.writer unit.reader unit.api unit.api_screen cli.build cli.update cli.query
             cli.screen cli.alignments cli.decoding_ahead cli.load cli.labels cli.faults)
add_custom_target(threaded_tests)
function(label_test test program labels)
  if(test IN_LIST threaded)
    list(APPEND labels threads)
    add_dependencies(threaded_tests ${program})
  endif()
  set_tests_properties(${test} PROPERTIES LABELS "${labels}" TIMEOUT 600 SKIP_RETURN_CODE 77)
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
  label_test(${test} ${name} unit)
endforeach()

# Each cli/test_NAME.py runs the program as a user would; test_faults*.py get the one from faults/.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
list(JOIN CMAKE_CROSSCOMPILING_EMULATOR " " emulator)
file(GLOB cli_tests CONFIGURE_DEPENDS cli/test_*.py)
foreach(source IN LISTS cli_tests)
  get_filename_component(name ${source} NAME_WE)
  string(REPLACE "test_" "cli." test ${name})
  add_test(NAME ${test} COMMAND ${Python3_EXECUTABLE} -B run.py ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
  set(program kmerfilt)
  set(label cli)
  if(name MATCHES "^test_faults")
    set(program kmerfilt_faulty)
    set(label faults)
  endif()
  label_test(${test} ${program} ${label})
  set_tests_properties(${test} PROPERTIES ENVIRONMENT "KMERFILT=${emulator} '$<TARGET_FILE:${program}>'")
endforeach()

# A CPU path that was compiled, but that this CPU cannot run, shows as a skipped test.
foreach(path IN LISTS KMERFILT_CPU_PATHS)
  add_test(NAME cpu.${path} COMMAND ${Python3_EXECUTABLE} -B run.py cpu_path
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
  label_test(cpu.${path} kmerfilt cpu)
  set_tests_properties(cpu.${path} PROPERTIES
                       ENVIRONMENT "KMERFILT=${emulator} '$<TARGET_FILE:kmerfilt>';KMERFILT_CPU=${path}")
endforeach()

# If this fails, build the target options_page.
add_test(NAME docs.options
         COMMAND sh -c "\"$@\" markdown options.md && diff \"$0\" options.md" ${PROJECT_SOURCE_DIR}/docs/options.md
                 ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:kmerfilt_manual>)
label_test(docs.options kmerfilt_manual cli)

add_subdirectory(releases)
add_subdirectory(fuzz)
add_subdirectory(faults)
