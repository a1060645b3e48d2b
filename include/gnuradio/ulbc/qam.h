// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>
#include <gnuradio/ulbc/names.h>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::ulbc {

enum class qam_order { qpsk, qam16, qam64, qam256 };
template <>
struct names<qam_order> {
    static constexpr const char* what = "modulation";
    static constexpr std::array list{"qpsk", "16qam", "64qam", "256qam"};
};

constexpr int bits_per_symbol(qam_order order)
{
    return 2 * (static_cast<int>(order) + 1);
}

//! No LLR is larger than this, whatever the noise variance.
constexpr float largest_llr = 1e6F;

/*!
 * Square QAM with the Gray mapping of TS 36.211 and unit mean energy. A symbol's even
 * bits choose its real part and its odd bits its imaginary part. The amplitudes on one
 * axis are indexed from the most negative.
 */
class ULBC_API qam
{
public:
    explicit qam(qam_order order);

    int bits() const { return 2 * d_axis_bits; }
    int axis_bits() const { return d_axis_bits; }
    int axis_size() const { return 1 << d_axis_bits; }
    //! The distance between neighbouring amplitudes.
    float spacing() const { return d_spacing; }
    float amplitude(int index) const
    {
        return (static_cast<float>(index) - 0.5F * static_cast<float>(axis_size() - 1)) *
               d_spacing;
    }
    //! The bits of an amplitude, the first bit highest.
    int label(int index) const { return index ^ (index >> 1) ^ (axis_size() - 1); }
    //! By their bits, the first highest.
    const std::vector<cfloat>& points() const { return d_points; }

    //! `bits` has one bit a byte, bits() for each symbol.
    void map(const std::uint8_t* bits, std::size_t count, cfloat* symbols) const;

    //! Max-log LLRs, ln P(1)/P(0), within +-clip. Each symbol has a complex noise
    //! variance of its own. A symbol that is not finite gives zeros.
    void demap(const cfloat* symbols,
               const float* noise_variance,
               std::size_t count,
               float clip,
               float* llr) const;

    //! Hard decisions as LLRs of +-1. A symbol that is not finite gives zeros.
    void decide(const cfloat* symbols, std::size_t count, float* llr) const;

private:
    int d_axis_bits;
    float d_spacing;
    std::vector<cfloat> d_points; // by label
};

} // namespace gr::ulbc
