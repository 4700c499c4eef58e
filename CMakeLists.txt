cmake_minimum_required(VERSION 3.18)
project(kmerfilt VERSION 1.1.0 LANGUAGES C
        DESCRIPTION "K-mer indexer and read screener")

option(KMERFILT_TESTS "Build the tests (needs Check and Python 3)" OFF)
option(KMERFILT_PYTHON "Build the Python module, as pip does (needs Python's headers)" OFF)
option(KMERFILT_WERROR "Treat warnings in src/ as errors" OFF)
set(KMERFILT_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(OpenMP REQUIRED COMPONENTS C)
find_package(Threads REQUIRED)
find_package(BZip2 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(DEPS REQUIRED IMPORTED_TARGET htslib>=1.10 libisal libdeflate libzstd liblzma)
pkg_check_modules(XXHASH REQUIRED libxxhash>=0.8)

# src/seqio/hts/hts_stream.c uses a part of htslib that is not public. The check links and does not run, so it
# also works when cross-compiling.
include(CheckCSourceCompiles)
set(CMAKE_REQUIRED_LIBRARIES PkgConfig::DEPS)
check_c_source_compiles([[
  #include <htslib/hfile.h>
  hFILE *hfile_init(size_t struct_size, const char *mode, size_t capacity);
  int main(void) { hFILE *stream = hfile_init(sizeof *stream, "r", 0); return stream->at_eof || stream->backend; }
]] HTSLIB_HAS_STREAM_PLUGINS)
unset(CMAKE_REQUIRED_LIBRARIES)
if(NOT HTSLIB_HAS_STREAM_PLUGINS)
  unset(HTSLIB_HAS_STREAM_PLUGINS CACHE)
  message(FATAL_ERROR "Cannot link to the stream plugin interface (hfile_init) of htslib ${DEPS_htslib_VERSION}, "
                      "which kmerfilt needs to read SAM, BAM and CRAM. htslib 1.16 is known to have it.")
endif()

# Fused multiply-add rounds differently, and an index must have the same bytes on every CPU.
add_compile_options(-ffp-contract=off)
# Fields that an initialiser leaves out are meant to be zero.
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wvla -Wno-missing-field-initializers)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
if(KMERFILT_SANITIZE)
  add_compile_options(-fsanitize=${KMERFILT_SANITIZE} -fno-sanitize-recover=all -g)
  add_link_options(-fsanitize=${KMERFILT_SANITIZE})
endif()

include(GNUInstallDirs)
add_subdirectory(src)
add_subdirectory(scripts/packaging)

# The benchmark builds this when it needs it.
add_executable(codecs EXCLUDE_FROM_ALL scripts/bench/codecs.c)
target_link_libraries(codecs PRIVATE kmerfilt_static)

if(KMERFILT_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(docs/examples)
endif()
