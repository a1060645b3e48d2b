// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_reader.h"

#include "common/combine.h"

#include <cstring>

namespace gr::ulbc {

symbol_reader::symbol_reader(const numerology& sizes, int rx)
    : d_sizes(sizes), d_rx(rx), d_analysis(sizes), d_rotor(sizes.fft_size),
      d_weights(sizes.subcarriers), d_turned_weights(sizes.subcarriers)
{
}

void symbol_reader::align(const alignment& to, std::int64_t first_body)
{
    align_windows(to);
    align_subcarriers(to, first_body);
}

void symbol_reader::align_windows(const alignment& to)
{
    d_alignment = to;
    if (std::exchange(d_rotor_offset, to.carrier_offset) != to.carrier_offset)
        fill_phase_ramp(1, -2 * M_PI * to.carrier_offset / d_sizes.fft_size,
                        d_sizes.fft_size, d_rotor.data());
}

void symbol_reader::align_subcarriers(const alignment& to, std::int64_t first_body)
{
    d_alignment = to;
    d_first_body = first_body;
    d_analysis.weigh(to.start - static_cast<double>(to.window(0)), d_weights.data());
}

void symbol_reader::load(const sample_view& view,
                         std::int64_t body,
                         int antenna,
                         cfloat* window) const
{
    multiply(view.at(antenna, d_alignment.window(body)), d_alignment.dc[antenna],
             d_rotor.data(), d_sizes.fft_size, window);
}

//! Every window's rotor starts at a phase of 0, which this makes up for.
void symbol_reader::turn_weights(std::int64_t body)
{
    const double turns = d_alignment.carrier_offset *
                         static_cast<double>(body - d_first_body) / d_sizes.fft_size;
    const cfloat phase(std::polar(1.0, -2 * M_PI * turns));
    combine(&phase, d_weights.data(), 1, d_sizes.subcarriers, d_turned_weights.data());
}

const cfloat*
symbol_reader::spectrum(const sample_view& view, std::int64_t body, int antenna)
{
    load(view, body, antenna, d_analysis.fft().in());
    return d_analysis.fft().run();
}

void symbol_reader::read(const sample_view& view,
                         std::int64_t body,
                         cfloat* const* grids,
                         int offset)
{
    cfloat* window = d_analysis.fft().in();
    turn_weights(body);
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        load(view, body, antenna, window);
        d_analysis.transform(window, d_turned_weights.data(), grids[antenna] + offset);
    }
}

void symbol_reader::capture(const sample_view& view,
                            const alignment& aligned,
                            std::int64_t offset,
                            subframe_length length,
                            bool with_pilots,
                            captured_subframe& out)
{
    out.aligned = aligned;
    out.offset = offset;
    out.length = length;
    out.with_pilots = with_pilots;
    align_windows(aligned);
    if (with_pilots)
        align_subcarriers(aligned, offset + d_sizes.body_start(0));
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        if (!length.has(symbol))
            continue;
        const std::int64_t body = offset + d_sizes.body_start(length.place_of(symbol));
        const int place = symbol * d_sizes.fft_size;
        if (out.is_transformed(symbol)) {
            read(view, body, out.symbols.data(), place);
            continue;
        }
        std::array<const cfloat*, max_rx> windows{};
        std::array<cfloat*, max_rx> copies{};
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            windows[antenna] = view.at(antenna, aligned.window(body));
            copies[antenna] = out.symbols[antenna] + place;
        }
        multiply_streams(windows.data(), aligned.dc.data(), d_rx, d_rotor.data(),
                         d_sizes.fft_size, copies.data());
    }
}

void symbol_reader::demodulate(const captured_subframe& subframe, cfloat* const* grids)
{
    align_subcarriers(subframe.aligned, subframe.offset + d_sizes.body_start(0));
    const auto window = [&](int turn) {
        return subframe.symbols[turn % d_rx] +
               turn / d_rx % numerology::symbols * d_sizes.fft_size;
    };
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const bool transformed = subframe.is_transformed(symbol);
        const bool sent = subframe.length.has(symbol);
        if (sent && !transformed)
            turn_weights(subframe.offset +
                         d_sizes.body_start(subframe.length.place_of(symbol)));
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat* captured = window(symbol * d_rx + antenna);
            cfloat* row = grids[antenna] + symbol * d_sizes.subcarriers;
            if (!sent)
                std::fill_n(row, d_sizes.subcarriers, cfloat{});
            else if (transformed)
                std::memmove(row, captured, d_sizes.subcarriers * sizeof(cfloat));
            else
                d_analysis.transform(captured, d_turned_weights.data(), row,
                                     window(symbol * d_rx + antenna + 1));
        }
    }
}

} // namespace gr::ulbc
