// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_reader.h"

#include "common/combine.h"

#include <algorithm>

namespace gr::ulbc {

symbol_reader::symbol_reader(const numerology& sizes, int rx)
    : d_sizes(sizes), d_rx(rx), d_analysis(sizes), d_rotor(sizes.fft_size),
      d_weights(sizes.subcarriers), d_turned_weights(sizes.subcarriers)
{
}

void symbol_reader::align(const alignment& to, std::int64_t first_body)
{
    d_alignment = to;
    d_origin = to.window(0);
    d_first_body = first_body;
    fill_phase_ramp(1, -2 * M_PI * to.carrier_offset / d_sizes.fft_size, d_sizes.fft_size,
                    d_rotor.data());
    d_analysis.weigh(to.start - static_cast<double>(d_origin), d_weights.data());
}

void symbol_reader::load(const sample_view& view, std::int64_t body, int antenna)
{
    multiply(view.at(antenna, d_origin + body), d_alignment.dc[antenna], d_rotor.data(),
             d_sizes.fft_size, d_analysis.fft().in());
}

const cfloat*
symbol_reader::spectrum(const sample_view& view, std::int64_t body, int antenna)
{
    load(view, body, antenna);
    return d_analysis.fft().run();
}

void symbol_reader::read(const sample_view& view,
                         std::int64_t body,
                         cfloat* const* grids,
                         int offset)
{
    const double turns = d_alignment.carrier_offset *
                         static_cast<double>(body - d_first_body) / d_sizes.fft_size;
    const cfloat phase(std::polar(1.0, -2 * M_PI * turns));
    combine(&phase, d_weights.data(), 1, d_sizes.subcarriers, d_turned_weights.data());
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        load(view, body, antenna);
        d_analysis.transform(d_turned_weights.data(), grids[antenna] + offset);
    }
}

void symbol_reader::capture(const sample_view& view,
                            const alignment& aligned,
                            std::int64_t offset,
                            bool with_pilots,
                            captured_subframe& out)
{
    out.aligned = aligned;
    out.offset = offset;
    out.with_pilots = with_pilots;
    if (with_pilots)
        align(aligned, offset + d_sizes.body_start(0));
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const std::int64_t body = offset + d_sizes.body_start(symbol);
        const int place = symbol * d_sizes.fft_size;
        if (out.is_transformed(symbol))
            read(view, body, out.symbols.data(), place);
        else
            for (int antenna = 0; antenna < d_rx; ++antenna)
                std::copy_n(view.at(antenna, aligned.window(body)), d_sizes.fft_size,
                            out.symbols[antenna] + place);
    }
}

void symbol_reader::demodulate(const captured_subframe& subframe, cfloat* const* grids)
{
    align(subframe.aligned, subframe.offset + d_sizes.body_start(0));
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const std::int64_t body = subframe.offset + d_sizes.body_start(symbol);
        const std::int64_t window = d_origin + body;
        const int place = symbol * d_sizes.fft_size;
        const int row = symbol * d_sizes.subcarriers;
        if (subframe.is_transformed(symbol))
            for (int antenna = 0; antenna < d_rx; ++antenna)
                std::copy_n(subframe.symbols[antenna] + place, d_sizes.subcarriers,
                            grids[antenna] + row);
        else
            read({subframe.symbols.data(), window - place, window + d_sizes.fft_size},
                 body, grids, row);
    }
}

} // namespace gr::ulbc
