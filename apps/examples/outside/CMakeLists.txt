# SPDX-License-Identifier: GPL-3.0-or-later
# A program of your own against an installed gr-ulbc.
cmake_minimum_required(VERSION 3.18)
project(outside LANGUAGES CXX C)

find_package(gnuradio-ulbc REQUIRED)
add_executable(outside outside.cc)
target_link_libraries(outside PRIVATE gnuradio::gnuradio-ulbc)
