// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_reader.h"

#include "common/combine.h"

#include <algorithm>

namespace gr::ulbc {

symbol_demodulator::symbol_demodulator(const numerology& sizes, int rx)
    : d_sizes(sizes), d_rx(rx), d_analysis(sizes), d_weights(sizes.subcarriers),
      d_turned_weights(sizes.subcarriers)
{
}

void symbol_demodulator::set_phase(cfloat phase)
{
    combine(&phase, d_weights.data(), 1, d_sizes.subcarriers, d_turned_weights.data());
}

void symbol_demodulator::run(const captured_subframe& subframe, cfloat* const* grids)
{
    const int width = d_sizes.subcarriers;
    set_advance(subframe.advance);
    for (std::size_t i = 0; i < subframe.phases.size(); ++i) {
        set_phase(subframe.phases[i]);
        for (int antenna = 0; antenna < d_rx; ++antenna)
            transform(subframe.windows[antenna] + i * d_sizes.fft_size,
                      grids[antenna] + captured_subframe::data_symbols[i] * width);
    }
    for (std::size_t i = 0; i < frame::pilot_symbols.size(); ++i)
        for (int antenna = 0; antenna < d_rx; ++antenna)
            std::copy_n(subframe.pilots[antenna] + i * width, width,
                        grids[antenna] + frame::pilot_symbols[i] * width);
}

symbol_reader::symbol_reader(const numerology& sizes, int rx)
    : d_sizes(sizes), d_rx(rx), d_demodulator(sizes, rx), d_rotor(sizes.fft_size)
{
}

void symbol_reader::align(const alignment& to, std::int64_t first_body)
{
    d_alignment = to;
    d_origin = to.window(0);
    d_first_body = first_body;
    fill_phase_ramp(1, -2 * M_PI * to.carrier_offset / d_sizes.fft_size, d_sizes.fft_size,
                    d_rotor.data());
    d_demodulator.set_advance(advance());
}

void symbol_reader::load(const sample_view& view,
                         std::int64_t body,
                         int antenna,
                         cfloat* window) const
{
    multiply(view.at(antenna, d_origin + body), d_alignment.dc[antenna], d_rotor.data(),
             d_sizes.fft_size, window);
}

cfloat symbol_reader::phase_of(std::int64_t body) const
{
    const double turns = d_alignment.carrier_offset *
                         static_cast<double>(body - d_first_body) / d_sizes.fft_size;
    return cfloat(std::polar(1.0, -2 * M_PI * turns));
}

const cfloat*
symbol_reader::spectrum(const sample_view& view, std::int64_t body, int antenna)
{
    load(view, body, antenna, d_demodulator.fft().in());
    return d_demodulator.fft().run();
}

void symbol_reader::read(const sample_view& view,
                         std::int64_t body,
                         cfloat* const* grids,
                         int offset)
{
    cfloat* window = d_demodulator.fft().in();
    d_demodulator.set_phase(phase_of(body));
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        load(view, body, antenna, window);
        d_demodulator.transform(window, grids[antenna] + offset);
    }
}

void symbol_reader::capture(const sample_view& view,
                            std::int64_t offset,
                            captured_subframe& out)
{
    int row = 0;
    for (const int symbol : frame::pilot_symbols)
        read(view, offset + d_sizes.body_start(symbol), out.pilots.data(),
             row++ * d_sizes.subcarriers);
    out.advance = advance();
    for (std::size_t i = 0; i < out.phases.size(); ++i) {
        const std::int64_t body =
            offset + d_sizes.body_start(captured_subframe::data_symbols[i]);
        out.phases[i] = phase_of(body);
        for (int antenna = 0; antenna < d_rx; ++antenna)
            load(view, body, antenna, out.windows[antenna] + i * d_sizes.fft_size);
    }
}

} // namespace gr::ulbc
