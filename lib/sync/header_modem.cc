// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/header_modem.h"

#include "common/random.h"

#include <algorithm>

namespace gr::ulbc {

header_modem::header_modem(const numerology& sizes, int coded_bits)
    : d_coded_bits(coded_bits), d_scrambler(symbols(sizes) * sizes.subcarriers)
{
    random_source random(0, purpose::header);
    std::generate(d_scrambler.begin(), d_scrambler.end(),
                  [&] { return random.qpsk_symbol(); });
}

void header_modem::modulate(const std::uint8_t* codeword,
                            int tx,
                            cfloat* const* grids) const
{
    for (int antenna = 0; antenna < tx; ++antenna)
        std::fill_n(grids[antenna], size(), cfloat{});
    const float level = std::sqrt(static_cast<float>(tx) / 2);
    float amplitude = level;
    for (int i = 0, bit = 0; i < size(); ++i) {
        if (i % group == 0)
            amplitude = level;
        else if (codeword[bit++ % d_coded_bits])
            amplitude = -amplitude;
        grids[i / group % tx][i] = amplitude * d_scrambler[i];
    }
}

void header_modem::demodulate(const cfloat* const* grids, int rx, float* llr) const
{
    std::fill_n(llr, d_coded_bits, 0.0F);
    for (int i = 0, bit = 0; i < size(); ++i) {
        if (i % group == 0)
            continue;
        cfloat step = 0;
        for (int antenna = 0; antenna < rx; ++antenna)
            step += grids[antenna][i] * std::conj(grids[antenna][i - 1]);
        llr[bit++ % d_coded_bits] -=
            (step * std::conj(d_scrambler[i]) * d_scrambler[i - 1]).real();
    }
}

} // namespace gr::ulbc
