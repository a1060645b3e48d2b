// SPDX-License-Identifier: GPL-3.0-or-later
// Between symbols in lanes and the cells of an llr_grid. Included once for each
// instruction set.
#if defined(ULBC_RECEIVER_LLR_CELLS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_RECEIVER_LLR_CELLS_INL_H
#undef ULBC_RECEIVER_LLR_CELLS_INL_H
#else
#define ULBC_RECEIVER_LLR_CELLS_INL_H
#endif

#include "detection/linear/soft_symbols-inl.h"
#include "link/llr_kernels.h"
#include "qam/demap-inl.h"
#include "receiver/llr_grid.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Four LLRs as the bytes of a word. Adding 1.5 * 2^23 + 128 rounds each and leaves it,
//! plus 128, in the lowest byte; the bits above that are the same for all.
HWY_INLINE word_vec packed(const vec* llr)
{
    const auto rounded = [llr](int i) HWY_ATTR {
        return BitCast(du, Add(llr[i], Set(d, 0x1.8p23F + 128)));
    };
    const word_vec sum =
        Add(Add(rounded(0), hn::ShiftLeft<8>(rounded(1))),
            Add(hn::ShiftLeft<16>(rounded(2)), hn::ShiftLeft<24>(rounded(3))));
    return Xor(Sub(sum, Set(du, 0x4B400000U * 0x01010101U)), Set(du, 0x80808080));
}

//! Writes each lane's LLRs, or zeros if it is not usable, in whole blocks of 16 bytes.
//! `llr` must have room for those.
HWY_INLINE void write_cells(vec* llr, int bits, hn::Mask<tag> usable, float* out)
{
    const int words = llr_grid::words_for(bits);
    for (int i = bits; i < 4 * words; ++i)
        llr[i] = Zero(d);
    vec bytes[max_axis_bits * max_tx / 2];
    for (int i = 0; i < words; ++i)
        bytes[i] = IfThenElseZero(usable, BitCast(d, packed(llr + 4 * i)));
    from_lanes(bytes, words, lanes, out);
}

//! The same for the LLRs of each lane's symbols. Tx is 0 unless it is fixed.
template <int Tx, int AxisBits>
HWY_NOINLINE void write_bytes(
    const complex_vec* symbols, const vec* precision, int streams, float clip, float* out)
{
    const int tx = Tx ? Tx : streams;
    const int bits = 2 * AxisBits * tx;
    vec llr[2 * max_axis_bits * max_tx];
    vec sum = Zero(d);
    for (int k = 0; k < tx; ++k) {
        vec* own = llr + 2 * AxisBits * k;
        ulbc::HWY_NAMESPACE::demap_axis(symbols[k].real, precision[k], AxisBits, clip,
                                        own, 2);
        ulbc::HWY_NAMESPACE::demap_axis(symbols[k].imag, precision[k], AxisBits, clip,
                                        own + 1, 2);
        sum = Add(sum, Add(Add(symbols[k].real, symbols[k].imag), precision[k]));
    }
    write_cells(llr, bits, IsFinite(sum), out);
}

//! Each lane's symbols, from the soft bits in its cell.
template <int Tx, int AxisBits>
HWY_NOINLINE void read_bytes(const float* cells, int streams, belief* symbols)
{
    const int tx = Tx ? Tx : streams;
    const int words = llr_grid::words_for(2 * AxisBits * tx);
    vec soft[2 * max_axis_bits * max_tx];
    to_lanes(cells, words, words, lanes, [&](int i, vec word) HWY_ATTR {
        const auto bytes = BitCast(di, word);
        const auto put = [&](int byte, auto on_top) HWY_ATTR {
            soft[4 * i + byte] =
                Mul(ConvertTo(d, hn::ShiftRight<24>(on_top)), Set(d, -1.0F / sure_one));
        };
        put(0, hn::ShiftLeft<24>(bytes));
        put(1, hn::ShiftLeft<16>(bytes));
        put(2, hn::ShiftLeft<8>(bytes));
        put(3, bytes);
    });
    const auto axis = [&](int first) HWY_ATTR {
        return moments_of_soft_bits(AxisBits, [&](int bit) HWY_ATTR {
            const vec c = soft[first + 2 * bit];
            return moments{c, NegMulAdd(c, c, Set(d, 1))};
        });
    };
    HWY_UNROLL(4)
    for (int k = 0; k < tx; ++k)
        symbols[k].join(axis(2 * AxisBits * k), axis(2 * AxisBits * k + 1));
}

//! Both, for a number of streams and a modulation.
struct cell_kernels {
    decltype(&write_bytes<0, 1>) write;
    decltype(&read_bytes<0, 1>) read;

    static cell_kernels of(const detector_shape& shape)
    {
        const int bits = bits_per_symbol(shape.modulation);
        if (shape.tx == 4 && bits == 4)
            return {write_bytes<4, 2>, read_bytes<4, 2>};
        constexpr std::array<cell_kernels, max_axis_bits> any{
            {{write_bytes<0, 1>, read_bytes<0, 1>},
             {write_bytes<0, 2>, read_bytes<0, 2>},
             {write_bytes<0, 3>, read_bytes<0, 3>},
             {write_bytes<0, 4>, read_bytes<0, 4>}}};
        return any[bits / 2 - 1];
    }
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
