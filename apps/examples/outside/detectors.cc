// SPDX-License-Identifier: GPL-3.0-or-later
// gr_ulbc sim --antennas 2 --decisions soft --detector
// ulbc,build/libdetectors.so:exhaustive
#include "exhaustive.h"

ULBC_EXPORT_DETECTOR(exhaustive, exhaustive)
