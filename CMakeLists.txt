# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-ulbc VERSION 0.2.0 LANGUAGES CXX C
        DESCRIPTION "MIMO-OFDM link with tree-search detection for GNU Radio")

option(ENABLE_TESTING "Build the tests, if CppUnit and IT++ are there" ON)
option(ENABLE_BENCHMARKS "Build the comparison with IT++ (needs Google Benchmark)" OFF)
option(ENABLE_SANITIZERS "Build with AddressSanitizer and UBSan, for the C++ tests" OFF)
option(ENABLE_THREAD_SANITIZER "Build with ThreadSanitizer, for the C++ tests" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake/Modules")

include(UlbcGnuradio)
include(UlbcCompiler)
enable_testing()

add_subdirectory(lib)
add_subdirectory(python/ulbc)
add_subdirectory(apps)
install(DIRECTORY include/gnuradio DESTINATION include)
install(DIRECTORY grc/ DESTINATION "${GRC_BLOCKS_DIR}")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/share/gnuradio/grc") # the build tree works as a prefix
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/grc" "${PROJECT_BINARY_DIR}/share/gnuradio/grc/blocks" SYMBOLIC)
install(DIRECTORY docs DESTINATION share/doc/gr-ulbc)
install(FILES README.md LICENSE CITATION.cff DESTINATION share/doc/gr-ulbc)
include(UlbcPackage)
