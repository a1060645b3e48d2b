// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interference/exciser.h"

namespace gr::ulbc {

/*!
 * Stands before the synchroniser. It blanks impulses and samples that are not finite, and
 * runs the exciser while there is interference.
 *
 * On clean air it only watches: the streams are neither copied nor delayed. While the
 * exciser runs, the output lags by up to two symbols. It works in blocks at fixed places,
 * so it does not matter how the streams are cut.
 */
class stream_cleaner
{
public:
    //! \param reach how far before the end of the last output() its reader may go back
    stream_cleaner(const numerology& sizes, int tx, int streams, int rx, int reach);

    //! How far before its first sample a view must be readable.
    int history() const { return d_reach + 3 * d_block; }
    //! The samples before this one have been taken.
    std::int64_t position() const { return d_position; }
    //! Takes the next block, or returns false if the view lacks it. After the `last`
    //! view, zeros push out what is held back.
    bool step(const sample_view& input, bool last);
    //! The cleaned streams, until the next step().
    sample_view output(const sample_view& input) const;
    //! Starts again at sample 0.
    void restart();

private:
    //! Copies the block from `position` on, and the history first if that is not there
    //! yet.
    void copy_block(const sample_view& input);
    float blank(const sample_view& input, int antenna, sample_powers powers);
    float typical_power(const cfloat* samples);
    void watch_spectrum(const sample_view& input);
    cfloat* own(int antenna, std::int64_t sample) const
    {
        return d_own[antenna] + (sample - d_own_first);
    }
    sample_view whole(const sample_view& input, std::int64_t end) const;

    int d_rx;
    int d_hop;
    int d_block;
    int d_reach;
    int d_kept; // of the own copy, before position()
    exciser d_exciser;
    antenna_buffers d_own;
    std::vector<float> d_powers;
    std::array<sample_powers, max_rx> d_measured{}; // in the present block

    std::int64_t d_position = 0;
    std::int64_t d_ready = 0;
    std::int64_t d_own_first = 0;
    std::int64_t d_own_end = INT64_MIN; // the copy is in use if it reaches position()
    std::int64_t d_last_change = 0;
    std::array<float, max_rx> d_levels{}; // each antenna's recent power
    double d_hop_energy = 0;
    double d_last_hop_energy = 0;
    int d_hops_unwatched = 0;
    int d_hops_to_excise = 0;
};

} // namespace gr::ulbc
