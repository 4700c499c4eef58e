# ../release-X.Y holds that release's header and programs, as they were released: never edit them. A program that
# did not change is kept only with the first release that had it. Each must build against the header of its own
# release, of every later one and today's, and give its answers with today's library.
function(test_against header folder)
  foreach(source IN LISTS ARGN)
    get_filename_component(name ${source} NAME_WE)
    set(program release_${header}_${name})
    add_executable(${program} ${source})
    target_include_directories(${program} PRIVATE ${folder})
    target_link_libraries(${program} PRIVATE kmerfilt_shared)
    add_test(NAME release.${header}.${name}
             COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/answers.sh ${name} ${PROJECT_SOURCE_DIR}
                     ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${program}>)
    label_test(release.${header}.${name} ${program} release)
  endforeach()
endfunction()

set(sources)
foreach(release 1.0 1.1)
  set(folder ${PROJECT_SOURCE_DIR}/tests/release-${release})
  file(GLOB added CONFIGURE_DEPENDS ${folder}/*.c)
  list(APPEND sources ${added})
  test_against(${release} ${folder} ${sources})
endforeach()
test_against(current ${PROJECT_SOURCE_DIR}/include ${sources})
