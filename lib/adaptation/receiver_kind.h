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
    soft_ep,
};
constexpr int receiver_kinds = static_cast<int>(receiver_kind::soft_ep) + 1;

struct receiver_likeness {
    receiver_kind kind;
    double gain_db = 0; //!< over that kind
};

//! The one that a chain is most like. A detector, ours or a user's, is told by its
//! abilities and by the information in its LLRs, on seeded vectors of so many streams and
//! antennas.
receiver_likeness likeness_of(const detector_chain& chain, int streams, int rx);

} // namespace gr::ulbc
