# SPDX-License-Identifier: GPL-3.0-or-later
find_package(benchmark REQUIRED)
find_library(ITPP_LIBRARY itpp REQUIRED)
add_executable(ulbc_bench peers.cc)
target_include_directories(ulbc_bench PRIVATE ..)
target_link_libraries(ulbc_bench PRIVATE gnuradio-ulbc benchmark::benchmark_main "${ITPP_LIBRARY}")
