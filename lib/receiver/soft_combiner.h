// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/packet_codec.h"
#include "receiver/packet_job.h"

namespace gr::ulbc {

//! What a packet's transmissions so far say of its unpunctured word of 3K + 12 bits: LLRs
//! in quarters. Null if there is nothing.
using soft_word = std::shared_ptr<const std::vector<std::int8_t>>;

/*!
 * Incremental redundancy: adds a packet's LLRs to those of its earlier transmissions, of
 * any streams, MCS and redundancy version, and decodes the sum at rate 1/3.
 *
 * It takes the LLRs of a pass without feedback. Those of later passes lean towards the
 * decoder's wrong decisions. One object serves one thread, a subframe at a time.
 */
class soft_combiner
{
public:
    //! The format must last until the next call.
    void start(const subframe_format& format);
    //! Notes the LLRs of a pass that has failed. Returns whether the sum decodes, and the
    //! job then has the payload.
    bool combine(packet_job& job, const soft_word& earlier);
    //! What to keep of a packet that has been given up.
    soft_word sum_for(const packet_job& job, const soft_word& earlier);

private:
    struct noted_llrs {
        std::vector<std::int8_t> values; //!< empty before the packet's first pass
        float gain = 1;
    };

    void add_up(const noted_llrs& latest, const soft_word& earlier);

    const subframe_format* d_format = nullptr;
    std::vector<noted_llrs> d_latest; // by the packet's place in the subframe
    std::vector<float> d_sum;
    recent_cache<int, std::optional<packet_decoder>> d_decoders{8}; // by packet bits
};

} // namespace gr::ulbc
