# SPDX-License-Identifier: GPL-3.0-or-later
# A program of your own against an installed gr-ulbc.
cmake_minimum_required(VERSION 3.18)
project(outside LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()

find_package(gnuradio-ulbc REQUIRED)
add_executable(outside outside.cc)
target_link_libraries(outside PRIVATE gnuradio::gnuradio-ulbc)

# A detector of your own: in a program, and as a library for gr_ulbc, Python and GRC.
add_executable(compare compare.cc)
add_library(detectors MODULE detectors.cc)
foreach(target compare detectors)
    target_link_libraries(${target} PRIVATE gnuradio::gnuradio-ulbc)
endforeach()
