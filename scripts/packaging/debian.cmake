# Run by CPack on the staged files, to put them as Debian has them.
set(share "${CPACK_TEMPORARY_DIRECTORY}${CPACK_PACKAGING_INSTALL_PREFIX}/share")
if(CPACK_GENERATOR STREQUAL "DEB" AND EXISTS "${share}/man/man1/kmerfilt.1")
  execute_process(COMMAND gzip -9n "${share}/man/man1/kmerfilt.1")
  file(RENAME "${share}/zsh/site-functions" "${share}/zsh/vendor-completions")
endif()
