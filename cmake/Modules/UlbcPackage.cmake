# SPDX-License-Identifier: GPL-3.0-or-later
# The targets `uninstall` and, for a build with the prefix /usr, `package`: a .deb.

add_custom_target(uninstall VERBATIM COMMAND "${CMAKE_COMMAND}"
    "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt" -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-ulbc maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10), python3-numpy, python3-scipy, python3-matplotlib, python3-tqdm, python3-zmq")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, python3-h5py, gnuradio-dev")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${PROJECT_SOURCE_DIR}/cmake/debian/prerm")
include(CPack)
