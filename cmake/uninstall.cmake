# SPDX-License-Identifier: GPL-3.0-or-later
# Removes what the last install wrote, Python's caches of it, and our folders if empty.
if(NOT EXISTS "${MANIFEST}")
    message(FATAL_ERROR "Nothing has been installed from this build: there is no ${MANIFEST}")
endif()

file(STRINGS "${MANIFEST}" files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")
file(REMOVE ${files})
foreach(file IN LISTS files)
    get_filename_component(folder "${file}" DIRECTORY)
    if(file MATCHES "/gnuradio/ulbc/.*\\.py$")
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()
    # An empty folder named ulbc would still import, as a namespace package.
    while(folder MATCHES "/(gnuradio/ulbc|examples/ulbc|doc/gr-ulbc|cmake/gnuradio-ulbc)(/|$)")
        file(GLOB left "${folder}/*")
        if(left)
            break()
        endif()
        file(REMOVE_RECURSE "${folder}")
        get_filename_component(folder "${folder}" DIRECTORY)
    endwhile()
endforeach()
