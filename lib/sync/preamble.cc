// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble.h"

#include "common/random.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

struct preamble_design {
    int subcarriers;
    //! Of each symbol's random source: that with the lowest peak among some 10^4 to 10^5.
    std::array<int, preamble::symbols> indices;
    float boost;
};

const preamble_design& design_for(const numerology& sizes)
{
    static constexpr std::array<preamble_design, 6> designs{{{72, {378104, 63015}, 4},
                                                             {180, {63364, 427641}, 2.5},
                                                             {300, {589168, 183497}, 2},
                                                             {600, {32080, 44685}, 1.5},
                                                             {900, {25840, 52031}, 1},
                                                             {1200, {8052, 44041}, 1}}};
    return *std::find_if(designs.begin(), designs.end(),
                         [&](const preamble_design& each) {
                             return each.subcarriers == sizes.subcarriers;
                         });
}

} // namespace

float preamble::boost(const numerology& sizes) { return design_for(sizes).boost; }

preamble::preamble(const numerology& sizes)
    : d_subcarriers(sizes.subcarriers), d_values(symbols * sizes.subcarriers)
{
    for (int symbol = 0; symbol < symbols; ++symbol) {
        random_source random(0, purpose::preamble_2,
                             design_for(sizes).indices.at(symbol));
        for (int k = 0; k < sizes.subcarriers; ++k)
            if ((sizes.frequency(k) & 1) == symbol)
                d_values[symbol * d_subcarriers + k] = random.qpsk_symbol();
    }
}

preamble::preamble(const numerology& sizes, int tx)
    : d_subcarriers(sizes.subcarriers), d_values(tx * symbols * sizes.subcarriers)
{
    for (int antenna = 0; antenna < tx; ++antenna) {
        random_source random(0, purpose::preamble, antenna);
        for (int k = 0; k < sizes.subcarriers; ++k)
            d_values[(antenna * symbols + (sizes.frequency(k) & 1)) * d_subcarriers + k] =
                random.qpsk_symbol();
    }
}

} // namespace gr::ulbc
