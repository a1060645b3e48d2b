// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

namespace gr::ulbc {

//! The receivers that link adaptation is calibrated for, in the order of
//! scripts/calibrate.py.
enum class receiver_kind {
    hard_zf,
    hard_mmse,
    hard_cancellation,
    hard_search,
    soft_zf,
    soft_mmse,
    soft_search,
    feedback, //!< cancellation with the decoder's output
    iterative,
};
constexpr int receiver_kinds = static_cast<int>(receiver_kind::iterative) + 1;

//! The one that a chain is most like. A detector, ours or a user's, is told by its
//! abilities and by its errors on some seeded vectors with so many streams and receive
//! antennas.
receiver_kind kind_of(const detector_chain& chain, int streams, int rx);

} // namespace gr::ulbc
