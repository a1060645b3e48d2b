// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_head.h"
#include "burst/burst_state.h"
#include "common/antenna_buffers.h"
#include "interference/stream_cleaner.h"
#include "interference/stream_whitener.h"
#include "sync/acquisition.h"
#include "sync/dc_estimator.h"
#include "sync/echo_finder.h"
#include "sync/tracker.h"

#include <deque>
#include <functional>

namespace gr::ulbc {

/*!
 * From streams to each burst's subframes.
 *
 * It keeps looking for preambles during a burst, so lost samples cost only the burst that
 * they were in: a new header ends the burst before it. Everything happens in the order of
 * the samples that it waits for, so it does not matter how the streams are cut.
 *
 * Where it has found no burst, and one direction is far stronger than another, it
 * searches a second time on whitened streams. A clean burst pays nothing for that.
 */
class burst_synchroniser
{
public:
    //! Called for a preamble that led to no burst. The text is empty if the header's CRC
    //! failed, and otherwise says how the transmitter's link differs.
    using refusal_handler = std::function<void(const std::string&)>;

    //! \param takes_frames those of a MAC, which are otherwise refused
    burst_synchroniser(const link_config& link,
                       refusal_handler on_refusal,
                       bool takes_frames = false);

    //! How far before position() a view must be readable. Before sample 0, that is zeros.
    int history() const { return d_cleaner.history(); }
    //! The samples before this one have been dealt with.
    std::int64_t position() const { return d_position; }

    //! Goes on until a subframe is whole, or else to the end of the view. `last` says
    //! that the streams end there.
    bool wait_for_subframe(const sample_view& view, bool last = false);
    //! Takes that subframe out of the streams.
    burst_subframe read_subframe(const sample_view& input, captured_subframe& out);

    //! That of the link's default transmission.
    subframe_format::sptr usual_format()
    {
        return d_formats.of(default_transmission(d_link));
    }

    //! Whether a header has been read, and none of its subframes yet.
    bool awaits_first_subframe() const { return d_next.burst && d_next.index == 0; }

    //! Starts again at sample 0.
    void restart();

private:
    bool search(const sample_view& cleaned);
    std::int64_t candidate_due() const;
    std::int64_t subframe_due() const;
    std::int64_t subframe_offset() const;
    std::int64_t second_search_due() const;
    void search_again(const sample_view& view);
    void
    examine(const sample_view& input, preamble_candidate candidate, bool second_search);
    std::optional<burst_header::bytes>
    decode_header(const sample_view& view, int burst_format, bool whiten);
    void track(const sample_view& view, captured_subframe& subframe);
    const cfloat* const* pilots_of(const captured_subframe& subframe);

    const link_config d_link;
    const numerology d_sizes;
    const int d_head; // samples of the preamble and the header
    const refusal_handler d_on_refusal;
    const bool d_takes_frames;
    format_table d_formats;
    stream_cleaner d_cleaner;
    preamble_detector d_detector;
    stream_whitener d_whitener;
    preamble_detector d_second_detector;
    acquisition d_acquisition;
    symbol_reader d_reader;
    dc_estimator d_dc;
    echo_finder d_echoes;
    tracker d_tracker;
    header_decoder d_header_decoder;
    antenna_buffers d_header_grids;
    antenna_buffers d_white_pilots;

    std::int64_t d_position = 0;
    std::deque<preamble_candidate> d_candidates;
    std::int64_t d_head_end = INT64_MIN; // of the latest burst
    std::int64_t d_burst_end = INT64_MIN;
    std::int64_t d_searched = 0; // the second search goes on from here
    alignment d_alignment{};
    std::optional<antenna_filter> d_filter; // against an interferer beside this burst
    burst_subframe d_next;                  // its burst is null between bursts
    std::int64_t d_next_due = INT64_MAX;    // subframe_due(), which every hop asks for
};

} // namespace gr::ulbc
