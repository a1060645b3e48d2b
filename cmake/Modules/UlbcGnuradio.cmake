# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio, and the Python and pybind11 that it was built with.

# GNU Radio's package file names its own interpreter in PYTHON_EXECUTABLE, whatever is
# first on PATH, and sets GR_PYTHON_DIR for it. It also takes over ENABLE_TESTING.
set(ULBC_TESTING ${ENABLE_TESTING})
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)

execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import numpy, gnuradio.gr"
                RESULT_VARIABLE import_failed ERROR_VARIABLE import_error)
if(import_failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import GNU Radio and NumPy:\n${import_error}")
endif()

# A pybind11 from pip or conda has other internals, and would not see GNU Radio's classes.
set(ULBC_GNURADIO_PREFIX "${Gnuradio_DIR}")
while(NOT EXISTS "${ULBC_GNURADIO_PREFIX}/include/gnuradio" AND NOT ULBC_GNURADIO_PREFIX STREQUAL "/")
    get_filename_component(ULBC_GNURADIO_PREFIX "${ULBC_GNURADIO_PREFIX}" DIRECTORY)
endwhile()
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h
          PATHS "${ULBC_GNURADIO_PREFIX}/include" /usr/include /usr/local/include NO_DEFAULT_PATH REQUIRED)
execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c
                        "import sysconfig as s; print(s.get_path('include'), s.get_config_var('EXT_SUFFIX'), sep=';', end='')"
                OUTPUT_VARIABLE python_facts)
list(GET python_facts 0 ULBC_PYTHON_INCLUDE_DIR)
list(GET python_facts 1 ULBC_PYTHON_SUFFIX)
