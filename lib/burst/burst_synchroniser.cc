// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_synchroniser.h"

#include "interference/blind_whitening.h"

namespace gr::ulbc {

burst_synchroniser::burst_synchroniser(const link_config& link,
                                       refusal_handler on_refusal)
    : d_link(link), d_sizes(link.sizes()), d_on_refusal(std::move(on_refusal)),
      d_formats(link),
      d_cleaner(d_sizes,
                link.tx(),
                link.rx(),
                std::max(d_sizes.subframe_samples(), burst_head_samples(d_sizes)) +
                    d_sizes.fft_size),
      d_detector(d_sizes, link.rx()), d_acquisition(d_sizes, link.tx(), link.rx()),
      d_reader(d_sizes, link.rx()), d_tracker(d_link.layout(), link.rx()),
      d_modem(d_sizes, header_code().n()), d_header_decoder(header_code(), 8),
      d_header_grids(link.rx(), d_modem.size()), d_header_llr(header_code().n())
{
}

void burst_synchroniser::restart()
{
    d_detector = preamble_detector(d_sizes, d_link.rx());
    d_cleaner.restart();
    d_position = 0;
    d_candidates.clear();
    d_head_end = d_burst_end = INT64_MIN;
    d_next = {};
    d_next_due = INT64_MAX;
}

std::int64_t burst_synchroniser::candidate_due() const
{
    if (d_candidates.empty())
        return INT64_MAX;
    return d_candidates.front().window + burst_head_samples(d_sizes) +
           d_sizes.fft_size / 4;
}

std::int64_t burst_synchroniser::subframe_offset() const
{
    return burst_head_samples(d_sizes) +
           std::int64_t{d_next.index} * d_sizes.subframe_samples();
}

std::int64_t burst_synchroniser::subframe_due() const
{
    if (!d_next.burst)
        return INT64_MAX;
    return d_alignment.window(subframe_offset() + d_sizes.subframe_samples());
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
        const std::int64_t due =
            std::min({d_detector.due(), candidate_due(), d_next_due});
        if (due > cleaned.end)
            return false;
        if (due == d_next_due)
            return true;
        if (due == candidate_due()) {
            examine(cleaned, d_candidates.front());
            d_candidates.pop_front();
        } else if (const auto candidate = d_detector.step(cleaned)) {
            d_candidates.push_back(*candidate);
        }
    }
}

void burst_synchroniser::examine(const sample_view& view,
                                 const preamble_candidate& candidate)
{
    if (candidate.window < d_head_end)
        return;
    const std::optional<alignment> found =
        d_acquisition.acquire(view, candidate, d_reader);
    if (!found)
        return;

    d_reader.align(*found, 0);
    for (int symbol = 0; symbol < header_modem::symbols(d_sizes); ++symbol)
        d_reader.read(view,
                      (preamble::symbols + symbol) * preamble::symbol_samples(d_sizes) +
                          preamble::guard(d_sizes),
                      d_header_grids.data(), symbol * d_sizes.subcarriers);
    burst_header::bytes bytes{};
    const auto decode = [&] {
        d_modem.demodulate(d_header_grids.data(), d_link.rx(), d_header_llr.data());
        return d_header_decoder.decode(d_header_llr.data(), bytes.data());
    };
    bool readable = decode();
    if (!readable) {
        whiten_blindly(d_header_grids.data(), d_link.rx(), d_modem.size());
        readable = decode();
    }
    if (!readable) {
        if (!d_next.burst &&
            candidate.window >= d_burst_end) // pilots can look like a preamble
            d_on_refusal("");
        return;
    }

    burst_header header{};
    try {
        header = d_formats.read_header(bytes);
    } catch (const std::invalid_argument& difference) {
        return d_on_refusal(difference.what());
    }
    d_next = {std::make_shared<burst_state>(header, d_formats.of(header.sent),
                                            std::llround(found->start))};
    d_head_end = d_next.burst->start + burst_head_samples(d_sizes) - d_sizes.fft_size;
    d_alignment = *found;
    d_detector.clear_dc();
    d_tracker.start_burst();
    d_next_due = subframe_due();
}

burst_subframe burst_synchroniser::read_subframe(const sample_view& input,
                                                 captured_subframe& out)
{
    const sample_view view = d_cleaner.output(input);
    for (int antenna = 0; antenna < d_link.rx(); ++antenna)
        d_alignment.dc[antenna] = d_detector.dc(antenna);
    d_tracker.check_carrier(view, subframe_offset(), d_alignment);
    d_reader.capture(view, d_alignment, subframe_offset(), d_tracker.is_due(), out);
    if (out.with_pilots)
        d_tracker.update(out, d_alignment);

    burst_subframe subframe = d_next;
    subframe.carrier_offset = d_alignment.carrier_offset * numerology::subcarrier_spacing;
    if (++d_next.index == subframe.burst->subframes())
        d_next.burst.reset();
    d_burst_end = d_alignment.window(subframe_offset());
    d_next_due = subframe_due();
    return subframe;
}

} // namespace gr::ulbc
