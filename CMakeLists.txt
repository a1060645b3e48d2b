# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-ulbc VERSION 0.1.0 LANGUAGES CXX C
        DESCRIPTION "MIMO-OFDM link with tree-search detection for GNU Radio")

option(ENABLE_TESTING "Build the tests, if CppUnit and IT++ are there" ON)
option(ENABLE_BENCHMARKS "Build the comparison with IT++ (needs Google Benchmark)" OFF)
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
install(DIRECTORY docs DESTINATION share/doc/gr-ulbc)
install(FILES README.md LICENSE DESTINATION share/doc/gr-ulbc)
