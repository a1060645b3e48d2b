# SPDX-License-Identifier: GPL-3.0-or-later

# The build tree has the package as it is installed, under python/gnuradio/ulbc.
set(staged "${PROJECT_BINARY_DIR}/python/gnuradio/ulbc")
set(installed "${GR_PYTHON_DIR}/gnuradio/ulbc")

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
add_library(ulbc_python MODULE ${binding_sources})
target_include_directories(ulbc_python SYSTEM PRIVATE "${PYBIND11_INCLUDE_DIR}" "${ULBC_PYTHON_INCLUDE_DIR}")
target_link_libraries(ulbc_python PRIVATE gnuradio-ulbc)
target_compile_definitions(ulbc_python PRIVATE ULBC_VERSION="${PROJECT_VERSION}")
target_compile_options(ulbc_python PRIVATE -O1) # glue alone, and slow to compile
file(RELATIVE_PATH to_library "/${installed}" "/${GR_LIBRARY_DIR}")
set(own_folder "$ORIGIN")
if(APPLE)
    set(own_folder "@loader_path")
    target_link_options(ulbc_python PRIVATE "LINKER:-undefined,dynamic_lookup") # Python's symbols
endif()
set_target_properties(ulbc_python PROPERTIES PREFIX "" SUFFIX "${ULBC_PYTHON_SUFFIX}" UNITY_BUILD ON
                      LIBRARY_OUTPUT_DIRECTORY "${staged}" INSTALL_RPATH "${own_folder}/${to_library}")
install(TARGETS ulbc_python DESTINATION "${installed}")

file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.py *.pyi py.typed)
list(FILTER modules EXCLUDE REGEX "^tests/")
foreach(module IN LISTS modules)
    get_filename_component(folder "${module}" DIRECTORY)
    file(MAKE_DIRECTORY "${staged}/${folder}")
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${module}" "${staged}/${module}" SYMBOLIC COPY_ON_ERROR)
    install(FILES "${module}" DESTINATION "${installed}/${folder}")
endforeach()

if(ULBC_TESTING)
    file(GLOB tests CONFIGURE_DEPENDS tests/test_*.py)
    foreach(test IN LISTS tests)
        get_filename_component(name "${test}" NAME_WE)
        add_test(NAME ${name} COMMAND "${PYTHON_EXECUTABLE}" -m pytest -q -p no:cacheprovider "${test}")
        set_tests_properties(${name} PROPERTIES TIMEOUT 600 LABELS python ENVIRONMENT
            "PYTHONPATH=${PROJECT_BINARY_DIR}/python;ULBC_BUILD_DIR=${PROJECT_BINARY_DIR}")
    endforeach()
    # The stand-ins keep time by the host's clock.
    set_tests_properties(test_radios test_live_air test_link_radio PROPERTIES RUN_SERIAL ON)
endif()
