# SPDX-License-Identifier: GPL-3.0-or-later
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE) # asked for 3.4, Eigen 5 would refuse
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen 3.4 or later is needed, not ${Eigen3_VERSION}")
endif()
find_package(FFTW3f REQUIRED)
find_package(ZLIB REQUIRED)

file(GLOB_RECURSE dsp_sources CONFIGURE_DEPENDS *.cc)
list(FILTER dsp_sources EXCLUDE REGEX "/(bench|blocks|qa)/[^/]*$")
add_library(ulbc-dsp OBJECT ${dsp_sources})
target_include_directories(ulbc-dsp PUBLIC "${PROJECT_SOURCE_DIR}/include" "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(ulbc-dsp PUBLIC hwy::hwy Eigen3::Eigen Boost::headers Volk::volk fftw3f::fftw3f
                      ZLIB::ZLIB ${CMAKE_DL_LIBS})

# Headers take most of the compiler's time, so files go several to a unit. A kernel's file
# includes itself for each instruction set, and so stands alone.
set_target_properties(ulbc-dsp PROPERTIES UNITY_BUILD ON)
foreach(source IN LISTS dsp_sources)
    file(STRINGS "${source}" is_kernel REGEX "HWY_TARGET_INCLUDE")
    if(is_kernel)
        set_source_files_properties("${source}" PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                    COMPILE_OPTIONS "${ULBC_KERNEL_OPTIONS}")
    endif()
endforeach()
target_precompile_headers(ulbc-dsp PRIVATE <algorithm> <array> <complex> <functional> <memory>
                          <numeric> <optional> <sstream> <vector> ${ULBC_INTRINSICS})

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-ulbc SHARED ${block_sources})
add_library(gnuradio::gnuradio-ulbc ALIAS gnuradio-ulbc)
target_include_directories(gnuradio-ulbc INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:include>")
set_target_properties(gnuradio-ulbc PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_features(gnuradio-ulbc PUBLIC cxx_std_17)
target_link_libraries(gnuradio-ulbc PUBLIC gnuradio::gnuradio-runtime
                      PRIVATE "$<BUILD_INTERFACE:ulbc-dsp>" gnuradio::gnuradio-fft)
target_sources(gnuradio-ulbc PRIVATE $<TARGET_OBJECTS:ulbc-dsp>)

include(GrMiscUtils)
set(VERSION ${PROJECT_VERSION})
set(LIBVER ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set(GR_CMAKE_DIR "${GR_LIBRARY_DIR}/cmake/gnuradio-ulbc")
gr_library_foo(gnuradio-ulbc Gnuradio)

if(ULBC_TESTING)
    add_subdirectory(qa)
endif()
if(ENABLE_BENCHMARKS)
    add_subdirectory(bench)
endif()
