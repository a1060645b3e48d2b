// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/qam.h>

#include "common/bits.h"
#include "common/dispatch.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::ulbc {
namespace {

template <int Bits>
void map_sized(const std::uint8_t* bits,
               std::size_t count,
               const cfloat* points,
               cfloat* symbols)
{
    for (std::size_t i = 0; i < count; ++i, bits += Bits)
        std::memcpy(symbols + i, points + pack_bits<Bits>(bits), sizeof(cfloat));
}

int nearest_index(const qam& constellation, float value)
{
    const auto size = static_cast<float>(constellation.axis_size());
    return static_cast<int>(
        std::clamp(value / constellation.spacing() + size / 2, 0.0F, size - 1));
}

} // namespace

qam::qam(qam_order order)
    : d_axis_bits(bits_per_symbol(order) / 2),
      d_spacing(static_cast<float>(std::sqrt(6.0 / ((1 << bits()) - 1)))),
      d_points(1 << bits())
{
    dispatch_index(); // a bad ULBC_SIMD is refused here, not in mid-stream
    for (int real = 0; real < axis_size(); ++real) {
        for (int imag = 0; imag < axis_size(); ++imag) {
            int word = 0;
            for (int bit = d_axis_bits - 1; bit >= 0; --bit)
                word =
                    word << 2 | (label(real) >> bit & 1) << 1 | (label(imag) >> bit & 1);
            d_points[word] = {amplitude(real), amplitude(imag)};
        }
    }
}

void qam::map(const std::uint8_t* bits, std::size_t count, cfloat* symbols) const
{
    constexpr std::array by_size{map_sized<2>, map_sized<4>, map_sized<6>, map_sized<8>};
    by_size.at(d_axis_bits - 1)(bits, count, d_points.data(), symbols);
}

void qam::decide(const cfloat* symbols, std::size_t count, float* llr) const
{
    for (std::size_t i = 0; i < count; ++i) {
        const cfloat value = symbols[i];
        if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) {
            llr = std::fill_n(llr, bits(), 0.0F);
            continue;
        }
        const std::array labels{label(nearest_index(*this, value.real())),
                                label(nearest_index(*this, value.imag()))};
        for (int bit = d_axis_bits - 1; bit >= 0; --bit)
            for (const int word : labels)
                *llr++ = static_cast<float>(2 * (word >> bit & 1) - 1);
    }
}

} // namespace gr::ulbc
