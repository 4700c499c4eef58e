# The program's own object files, with these calls sent through inject.c.
set(calls malloc calloc realloc aligned_alloc strdup strndup asprintf mmap64 open64 mkostemp64
          read pread64 write pwrite64 fsync close fcntl64 flock linkat rename kf_swap_names
          mremap kf_collapse_pages)
list(TRANSFORM calls PREPEND "LINKER:--wrap=")
add_executable(kmerfilt_faulty inject.c $<TARGET_OBJECTS:kmerfilt>)
add_dependencies(kmerfilt_faulty kmerfilt)
target_link_libraries(kmerfilt_faulty PRIVATE kf_cli)
target_link_options(kmerfilt_faulty PRIVATE ${calls})
