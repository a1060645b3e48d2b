// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/span.h>

#include "turbo/tail.h"
#include "turbo/window_layout.h"

namespace gr::ulbc {

/*!
 * The turbo decoder's half iterations, on up to bcjr::max_packets packets side by side.
 * Whatever it takes or writes for the packets is an array with a pointer for each column.
 * Null pointers get no output.
 */
class iteration
{
public:
    //! The layout must outlive this object.
    explicit iteration(const window_layout& layout) : d_layout(layout) {}

    int width() const { return d_width; }
    int slots() const { return d_layout.slots(); }

    //! Takes new packets, of n quantised LLRs each.
    void load(span<const std::int8_t* const> llr);
    //! After load(): starts from what write_state() gave.
    void resume(const std::int8_t* const* states);
    //! Drops the other columns. Not between the two soft halves of an iteration.
    void keep(rows::columns kept);

    //! Runs the next constituent decoder. `decide` prepares for crc_passes() and
    //! write_bytes(). The last two halves before write_extrinsic() must be `soft`.
    void run_half(bool decide, bool soft = false);
    void run_iterations(int count, bool soft = false);

    //! Those of the candidates whose decisions end in their CRC-24A.
    rows::columns crc_passes(rows::columns candidates) const;
    //! The first `count` bytes of the decisions, the top bit first.
    void write_bytes(int count, std::uint8_t* const* bytes);
    //! After a whole iteration: the second decoder's extrinsic values, one for each slot.
    void write_state(std::int8_t* const* states) const;
    //! After a soft iteration: a value for each bit of the codeword. A systematic bit's
    //! is the sum of both decoders'.
    void write_extrinsic(std::int8_t* const* extrinsic);

private:
    //! With room at each end for the kernel's shifted loads.
    class padded_rows
    {
    public:
        void reserve(int bytes)
        {
            d_values.resize(std::max<std::size_t>(d_values.size(), bytes + 2 * margin));
        }
        std::int8_t* data() { return d_values.data() + margin; }
        const std::int8_t* data() const { return d_values.data() + margin; }

    private:
        static constexpr int margin = 64;
        volk::vector<std::int8_t> d_values;
    };

    struct constituent {
        padded_rows parity;
        std::array<bcjr::tail, bcjr::max_packets> tails;
        std::uint8_t final_alpha[trellis::states][bcjr::edges::size]{};
        std::array<bcjr::edges, 2> edges{}; //!< the last iteration's and the next
        int turn = 0;                       //!< which is the last
    };

    const window_layout::half& last_half() const
    {
        return d_layout.halves[(d_halves_run - 1) % 2];
    }
    void load_half(const window_layout::half& places, constituent& c);

    const window_layout& d_layout;
    std::array<constituent, 2> d_halves;
    padded_rows d_codeword; // as it is sent: LLRs on the way in, extrinsic values out
    padded_rows d_systematic, d_input, d_output, d_decisions;
    padded_rows d_extrinsic; // as window_layout::extrinsic_from has them
    volk::vector<std::uint8_t> d_scratch;
    int d_width = 0;
    int d_halves_run = 0;
    bool d_resumed = false;
};

} // namespace gr::ulbc
