# A user's project: it finds an installed kmerfilt, and links an example against each library.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C)

find_package(kmerfilt 1.0 REQUIRED)
add_executable(cmake-shared ../../docs/examples/guard_store.c)
target_link_libraries(cmake-shared PRIVATE kmerfilt::kmerfilt)
add_executable(cmake-static ../../docs/examples/guard_store.c)
target_link_libraries(cmake-static PRIVATE kmerfilt::static)
