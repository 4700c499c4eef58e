# The module uses only the stable ABI of Python 3.10, so one wheel serves every later version.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
add_library(kmerfilt_python MODULE module.c)
# The headers of 3.13 ignore PY_SSIZE_T_CLEAN, so a format with `#` that they compile fails in 3.10 to 3.12.
# Without the macro it fails whichever Python built it, and so the tests find it.
target_compile_definitions(kmerfilt_python PRIVATE Py_LIMITED_API=0x030A0000)
target_link_libraries(kmerfilt_python PRIVATE kmerfilt_static Python::Module)
# Another copy of the library in the process must not take the place of this one.
target_link_options(kmerfilt_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(kmerfilt_python PROPERTIES OUTPUT_NAME _core PREFIX "" SUFFIX .abi3.so)

if(SKBUILD)
  # Libraries outside the system's folders, as in a conda environment, must be found after the build too.
  set_target_properties(kmerfilt kmerfilt_python PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS kmerfilt_python LIBRARY DESTINATION kmerfilt COMPONENT python)
  install(TARGETS kmerfilt RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT python)
endif()
