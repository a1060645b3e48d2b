// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_synchroniser.h"

#include "interference/blind_whitening.h"

namespace gr::ulbc {
namespace {

//! In symbols: how far the second search moves on at a time, and how many it then reads.
//! It must be done while the cleaner still holds the burst that it finds.
constexpr int search_stride = 3;
constexpr int search_span = 6;

} // namespace

burst_synchroniser::burst_synchroniser(const link_config& link,
                                       refusal_handler on_refusal,
                                       bool takes_frames)
    : d_link(link), d_sizes(link.sizes()), d_head(burst_head_samples(d_sizes)),
      d_on_refusal(std::move(on_refusal)), d_takes_frames(takes_frames), d_formats(link),
      d_cleaner(d_sizes,
                link.tx(),
                link.streams(),
                link.rx(),
                d_head + (search_span + 2) * d_sizes.fft_size),
      d_detector(d_sizes, link.rx()),
      d_whitener(d_sizes, link.rx(), d_head + search_span * d_sizes.fft_size),
      d_second_detector(d_sizes, link.rx()), d_acquisition(d_sizes, link.tx(), link.rx()),
      d_reader(d_sizes, link.rx()), d_dc(d_sizes, link.rx(), burst_tail_samples(d_sizes)),
      d_echoes(d_link.layout(), link.rx()), d_tracker(d_link.layout(), link.rx()),
      d_header_decoder(d_sizes, link.rx()),
      d_header_grids(link.rx(), d_header_decoder.size()),
      d_white_pilots(link.rx(), numerology::symbols * d_sizes.fft_size)
{
}

void burst_synchroniser::restart()
{
    d_detector = preamble_detector(d_sizes, d_link.rx());
    d_cleaner.restart();
    d_position = d_searched = 0;
    d_candidates.clear();
    d_head_end = d_burst_end = INT64_MIN;
    d_next = {};
    d_next_due = INT64_MAX;
}

std::int64_t burst_synchroniser::candidate_due() const
{
    if (d_candidates.empty())
        return INT64_MAX;
    return d_candidates.front().window + d_head + d_sizes.fft_size / 4;
}

//! Once the first search has read the header of any burst in the span.
std::int64_t burst_synchroniser::second_search_due() const
{
    return d_searched + search_span * d_sizes.fft_size + d_head + d_sizes.fft_size / 4;
}

std::int64_t burst_synchroniser::subframe_offset() const
{
    return d_head + std::int64_t{d_next.index} * d_sizes.subframe_samples();
}

//! The windows may yet move up to the start.
std::int64_t burst_synchroniser::subframe_due() const
{
    if (!d_next.burst)
        return INT64_MAX;
    return d_alignment.window(subframe_offset() + d_next.length().samples(d_sizes)) +
           d_alignment.advance;
}

bool burst_synchroniser::wait_for_subframe(const sample_view& view, bool last)
{
    d_position = view.end;
    while (!search(d_cleaner.output(view)))
        if (!d_cleaner.step(view, last))
            return false;
    d_position = std::clamp(d_cleaner.position(), view.first, view.end);
    return true;
}

bool burst_synchroniser::search(const sample_view& cleaned)
{
    while (true) {
        const std::int64_t due = std::min(
            {d_detector.due(), candidate_due(), second_search_due(), d_next_due});
        if (due > cleaned.end)
            return false;
        if (due == d_next_due)
            return true;
        if (due == candidate_due()) {
            examine(cleaned, d_candidates.front(), false);
            d_candidates.pop_front();
        } else if (due == second_search_due()) {
            search_again(cleaned);
        } else if (const auto candidate = d_detector.step(cleaned)) {
            d_candidates.push_back(*candidate);
        }
    }
}

void burst_synchroniser::search_again(const sample_view& view)
{
    const int size = d_sizes.fft_size;
    const std::int64_t first = d_searched;
    d_searched += search_stride * size;
    // The end of a clean burst is no interferer.
    const std::int64_t probed =
        d_filter ? first : std::clamp(d_burst_end + size / 2, first, first + 2 * size);
    const auto filter = d_whitener.blind_filter(
        view, probed, search_span * size - static_cast<int>(probed - first));
    if (!filter)
        return;
    const sample_view white =
        d_whitener.apply(*filter, view, first - size / 2, search_span * size + size / 2);
    std::vector<preamble_candidate> found;
    for (d_second_detector.restart(first); d_second_detector.due() <= white.end;)
        if (const auto candidate = d_second_detector.step(white))
            found.push_back(*candidate);
    for (preamble_candidate& candidate : found) {
        candidate.purity = 0; // in the streams as they came
        candidate.faint = true;
        examine(view, candidate, true);
    }
}

std::optional<burst_header::bytes>
burst_synchroniser::decode_header(const sample_view& view, int burst_format, bool whiten)
{
    for (int symbol = 0; symbol < header_modem::symbols(d_sizes); ++symbol)
        d_reader.read(view,
                      (preamble::symbols + symbol) * preamble::symbol_samples(d_sizes) +
                          preamble::guard(d_sizes),
                      d_header_grids.data(), symbol * d_sizes.subcarriers);
    auto bytes = d_header_decoder.decode(burst_format, d_header_grids.data());
    if (bytes || !whiten)
        return bytes;
    whiten_blindly(d_header_grids.data(), d_link.rx(), d_header_decoder.size());
    return d_header_decoder.decode(burst_format, d_header_grids.data());
}

void burst_synchroniser::examine(const sample_view& input,
                                 preamble_candidate candidate,
                                 bool second_search)
{
    if (candidate.window < d_head_end)
        return;
    const int size = d_sizes.fft_size;
    // Pilots can look like a preamble. Within a clean burst, only a clear one is read,
    // and as it is.
    const bool within_burst = d_next.burst || candidate.window < d_burst_end;
    const bool whiten = !within_burst || d_filter || second_search;
    if (!whiten && candidate.faint)
        return;
    std::optional<antenna_filter> filter =
        whiten ? d_whitener.filter_beside(input, candidate) : std::nullopt;
    const sample_view view =
        filter ? d_whitener.apply(*filter, input, candidate.window - size / 2,
                                  d_head + size * 3 / 4)
               : input;
    if (filter)
        candidate.carrier_offset = d_acquisition.fractional_offset(view, candidate);
    std::optional<acquired_burst> found =
        d_acquisition.acquire(view, candidate, d_reader);
    if (!found)
        return;
    d_reader.align(found->aligned, 0);
    const auto bytes = decode_header(view, found->format, whiten);
    if (!bytes) {
        // Beside an interferer, the first search may have placed a true preamble badly,
        // and leaves the verdict to the second.
        if (!within_burst &&
            (second_search ? filter.has_value() : !filter && !candidate.faint))
            d_on_refusal("");
        return;
    }

    d_head_end = std::llround(found->aligned.start) + d_head - size;
    burst_header header{};
    try {
        header = read_header(*bytes, d_link);
    } catch (const std::invalid_argument& difference) {
        return d_on_refusal(difference.what());
    }
    if (header.frame && !d_takes_frames)
        return d_on_refusal("the burst is a frame of a two-way link: it takes gr_ulbc "
                            "link, or a receiver with a station and a mac");
    if (found->format > 1)
        found->allow_for_cyclic_delays(d_sizes, header.sent.ports_in_use(d_link.tx()));
    const std::int64_t start = std::llround(found->aligned.start);
    d_next = {std::make_shared<burst_state>(d_link, header, start)};
    d_alignment = found->aligned;
    d_filter = std::move(filter);
    // Beside an interferer, only the second search would see a burst that cuts this one
    // short.
    d_searched =
        (start + (d_filter ? d_head : d_next.burst->extent.samples)) / size * size;
    d_dc.start_burst(input, start, d_detector.sums().end);
    d_detector.clear_sums();
    d_tracker.restart();
    d_next_due = subframe_due();
}

//! As the tracker is to see them.
const cfloat* const* burst_synchroniser::pilots_of(const captured_subframe& subframe)
{
    if (!d_filter)
        return subframe.symbols.data();
    for (const int symbol : frame::pilot_symbols)
        d_filter->apply_to_rows(subframe.symbols.from(symbol * d_sizes.fft_size).data(),
                                d_sizes.subcarriers,
                                d_white_pilots.from(symbol * d_sizes.fft_size).data());
    return d_white_pilots.data();
}

//! The subframe is captured again if its own pilots show that it was far off.
void burst_synchroniser::track(const sample_view& view, captured_subframe& subframe)
{
    const cfloat* const* pilots = pilots_of(subframe);
    d_echoes.find(pilots);
    std::complex<double> turn = d_echoes.turn();
    if (subframe.length.symbols == 3) // its pilot symbols are half as far apart
        turn *= std::polar(1.0, std::arg(turn));
    const bool retuned = d_tracker.retune(turn, d_alignment);
    if (d_echoes.realign(d_alignment) || retuned) {
        if (d_alignment.start != subframe.aligned.start)
            d_tracker.restart();
        d_reader.capture(view, d_alignment, subframe_offset(), subframe.length, true,
                         subframe);
        pilots = pilots_of(subframe);
    }
    d_tracker.update(pilots, retuned ? std::abs(turn) : turn, d_alignment);
}

burst_subframe burst_synchroniser::read_subframe(const sample_view& input,
                                                 captured_subframe& out)
{
    const sample_view view = d_cleaner.output(input);
    const subframe_length length = d_next.length();
    d_alignment.dc = d_dc.estimate(d_detector.sums());
    if (!d_filter) // an interferer may have cyclic prefixes too
        d_tracker.check_carrier(view, subframe_offset(), length.symbols, d_alignment);
    d_reader.capture(view, d_alignment, subframe_offset(), length, d_tracker.is_due(),
                     out);
    if (out.with_pilots)
        track(view, out);

    burst_subframe subframe = d_next;
    subframe.carrier_offset = d_alignment.carrier_offset * numerology::subcarrier_spacing;
    subframe.format =
        d_formats.of(subframe.burst->header.sent.with_symbols(length.symbols));
    d_burst_end = d_alignment.window(subframe_offset() + length.samples(d_sizes));
    if (++d_next.index == subframe.burst->extent.subframes)
        d_next.burst.reset();
    d_next_due = subframe_due();
    return subframe;
}

} // namespace gr::ulbc
