// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/rate_matching.h"

namespace gr::ulbc {
namespace {

/*!
 * Which of one encoder's k parity bits are sent: `count` of them, on a regular grid of
 * which evenly spaced points are left out. At rate 1/2 this is the usual pattern, even
 * bits from the first encoder and odd ones from the second, less room for the tail.
 */
std::vector<bool> kept_parity(int k, code_rate rate, int encoder, int count)
{
    constexpr std::array periods{1, 2, 4, 6};
    const int period = periods.at(static_cast<int>(rate));
    const int first = encoder * period / 2;
    const std::int64_t points = (k - first + period - 1) / period;
    std::vector<bool> kept(k);
    for (std::int64_t i = 0; i < count; ++i)
        kept[first + period * ((2 * i + 1) * points / (2 * count))] = true;
    return kept;
}

constexpr int buffer_columns = 32;

//! The columns are read in the order of their reversed bits.
int permuted_column(int column)
{
    int reversed = 0;
    for (int bit = 1; bit < buffer_columns; bit <<= 1)
        reversed = reversed << 1 | ((column & bit) != 0);
    return reversed;
}

//! The columns of systematic bits that version 0 leaves out, for as many parity bits. LTE
//! has two. At rate 5/6 that leaves a PER of 1.4e-4 at K = 1792; five cost 0.1 dB, and
//! lower that floor sixfold. The lower rates have no floor without any, and then decode
//! sooner.
int skipped_columns(code_rate rate)
{
    if (rate == code_rate::three_sevenths || rate == code_rate::one_half)
        return 0;
    return rate == code_rate::five_sixths ? 5 : 2;
}

} // namespace

std::vector<int> punctured_places(int k, code_rate rate)
{
    const int parity_bits = turbo_code::coded_bits(k, rate) - k - turbo_code::tail_bits;
    const std::array kept{kept_parity(k, rate, 0, (parity_bits + 1) / 2),
                          kept_parity(k, rate, 1, parity_bits / 2)};
    std::vector<int> places;
    for (int i = 0; i < k; ++i) {
        places.push_back(3 * i);
        for (int encoder = 0; encoder < 2; ++encoder)
            if (kept[encoder][i])
                places.push_back(3 * i + 1 + encoder);
    }
    for (int i = 0; i < turbo_code::tail_bits; ++i)
        places.push_back(3 * k + i);
    return places;
}

// Every third bit of the word makes a stream. Each is written by rows, after dummy bits,
// and read by columns. The buffer has the first stream, and then the other two in turns.
std::vector<int> circular_buffer_places(int k, code_rate rate, int redundancy_version)
{
    const int length = k + turbo_code::tail_bits / 3;
    const int rows = (length + buffer_columns - 1) / buffer_columns;
    const int size = rows * buffer_columns;
    const int count = turbo_code::coded_bits(k, rate);
    std::vector<int> places;
    for (int at = rows * (24 * redundancy_version + skipped_columns(rate));
         static_cast<int>(places.size()) < count; at = (at + 1) % (3 * size)) {
        const int stream = at < size ? 0 : 1 + (at - size) % 2;
        const int read = at < size ? at : (at - size) / 2;
        const int written =
            (permuted_column(read / rows) + buffer_columns * (read % rows) + stream / 2) %
            size;
        if (const int bit = written - (size - length); bit >= 0)
            places.push_back(3 * bit + stream);
    }
    return places;
}

} // namespace gr::ulbc
