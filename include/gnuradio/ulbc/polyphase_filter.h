// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <vector>

namespace gr::ulbc {

//! \brief Resamples a block of samples by a ratio, and adds no delay.
class ULBC_API polyphase_filter
{
public:
    /*!
     * \param up the interpolation
     * \param down the decimation
     * \param taps an odd number, of a low-pass filter with unit gain at `up` times the
     * input's rate
     */
    polyphase_filter(int up, int down, const std::vector<float>& taps);

    /*!
     * \param in `samples` rows of `channels` values, with zeros imagined on both sides
     * \param first the number of the first row to write; row 0 is at the time of the
     * input's \param out `count` rows
     */
    void apply(const cfloat* in,
               std::size_t samples,
               std::size_t channels,
               std::size_t first,
               std::size_t count,
               cfloat* out) const;

private:
    std::size_t d_up;
    std::size_t d_down;
    std::size_t d_delay;
    std::size_t d_length;      // of each phase
    std::vector<float> d_taps; // phase by phase, the oldest sample's first
};

} // namespace gr::ulbc
