// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_reader.h"

#include "common/combine.h"
#include "common/sample_kernels.h"

namespace gr::ulbc {

symbol_reader::symbol_reader(const numerology& sizes, int rx)
    : d_sizes(sizes), d_rx(rx), d_analysis(sizes), d_rotor(sizes.fft_size),
      d_weights(sizes.subcarriers), d_turned_weights(sizes.subcarriers)
{
}

void symbol_reader::align(const alignment& to)
{
    d_alignment = to;
    d_origin = to.window(0);
    d_first_body.reset();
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
    d_first_body = d_first_body.value_or(body);
    const double turns = d_alignment.carrier_offset *
                         static_cast<double>(body - *d_first_body) / d_sizes.fft_size;
    const cfloat phase(std::polar(1.0, -2 * M_PI * turns));
    combine(&phase, d_weights.data(), 1, d_sizes.subcarriers, d_turned_weights.data());
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        load(view, body, antenna);
        d_analysis.transform(d_turned_weights.data(), grids[antenna] + offset);
    }
}

} // namespace gr::ulbc
