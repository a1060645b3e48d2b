# SPDX-License-Identifier: GPL-3.0-or-later

# The command finds the package from its own place, so any prefix works without PYTHONPATH.
set(PACKAGE_FROM_BIN "../python")
configure_file(gr_ulbc.in "${PROJECT_BINARY_DIR}/apps/gr_ulbc" @ONLY)
file(RELATIVE_PATH PACKAGE_FROM_BIN "/${GR_RUNTIME_DIR}" "/${GR_PYTHON_DIR}")
configure_file(gr_ulbc.in "${PROJECT_BINARY_DIR}/apps/install/gr_ulbc" @ONLY)

install(PROGRAMS "${PROJECT_BINARY_DIR}/apps/install/gr_ulbc" DESTINATION "${GR_RUNTIME_DIR}")
install(DIRECTORY examples/ DESTINATION "${GR_PKG_DATA_DIR}/examples/ulbc" PATTERN __pycache__ EXCLUDE)
