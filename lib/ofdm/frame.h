// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include <cstdint>
#include <vector>

namespace gr::ulbc {

//! One subcarrier of one OFDM symbol.
struct resource_element {
    std::uint16_t symbol;
    std::uint16_t subcarrier;
};

//! One antenna's pilots in one symbol: evenly spaced, but for a hole if one falls on DC.
struct pilot_comb {
    int symbol;
    int antenna;
    std::vector<int> subcarriers;
    std::vector<cfloat> values;
    std::vector<cfloat> inverses; //!< of the values

    //! Writes the channel's least-squares values, from the subcarriers of the symbol.
    void observe(const cfloat* row, cfloat* out) const;
};

/*!
 * Which of a subframe's symbols are sent. A short one keeps both pilot symbols, with the
 * three symbols between them or the middle one. Symbols keep their numbers, so grids and
 * estimates are laid out as ever, and interpolation in time stays right.
 */
struct subframe_length {
    static constexpr std::array choices{3, 5, numerology::symbols};

    int symbols = numerology::symbols;

    bool is_short() const { return symbols < numerology::symbols; }
    bool has(int symbol) const
    {
        return symbols == 3 ? symbol % 2 == 1 : !is_short() || (symbol > 0 && symbol < 6);
    }
    //! Among those that are sent.
    int place_of(int symbol) const
    {
        return symbols == 3 ? symbol / 2 : symbol - is_short();
    }
    int samples(const numerology& sizes) const
    {
        return sizes.body_start(symbols - 1) + sizes.fft_size;
    }
};

/*!
 * Where a subframe has pilots and data.
 *
 * In the second and sixth symbols, antenna a alone sends on the frequencies f with
 * f mod pilot_spacing = a; in the sixth they move up by half a spacing. Pilots have tx
 * times a data symbol's energy, so every symbol has the same power. Behind a wideband
 * precoder, read port for antenna.
 */
class frame
{
public:
    static constexpr std::array pilot_symbols{1, 5};
    static constexpr int max_pilot_spacing =
        12; //!< delays up to the cyclic prefix do not alias

    frame(const numerology& sizes,
          int tx,
          int pilot_spacing,
          std::uint64_t seed,
          subframe_length length = {});

    const numerology& sizes() const { return d_sizes; }
    subframe_length length() const { return d_length; }
    int tx() const { return d_tx; }
    int pilot_spacing() const { return d_pilot_spacing; }
    //! Those of the first pilot symbol by antenna, then those of the second.
    const std::vector<pilot_comb>& combs() const { return d_combs; }
    //! Where each data vector goes. They fill one subcarrier's symbols and then jump, so
    //! any run of them is spread over the band and yet reads each
    //! channel estimate only once.
    const std::vector<resource_element>& data() const { return d_data; }
    int vectors() const { return static_cast<int>(d_data.size()); }
    int offset(resource_element at) const
    {
        return at.symbol * d_sizes.subcarriers + at.subcarrier;
    }

    //! Gives each pilot's resource element its value in one grid, and zero in the others.
    void write_pilots(cfloat* const* grids) const;
    //! Collects `count` data vectors from `first` on.
    void extract(const cfloat* const* grids,
                 int antennas,
                 int first,
                 int count,
                 cfloat* vectors) const;
    //! The reverse of extract().
    void insert(const cfloat* vectors,
                int antennas,
                int first,
                int count,
                cfloat* const* grids) const;

private:
    //! Calls copy(value in a grid, value in a vector) for these vectors.
    template <class Grids, class Vectors, class Copy>
    void pair_up(Grids grids,
                 int antennas,
                 int first,
                 int count,
                 Vectors vectors,
                 Copy copy) const;

    numerology d_sizes;
    subframe_length d_length;
    int d_tx;
    int d_pilot_spacing;
    std::vector<pilot_comb> d_combs;
    std::vector<resource_element> d_data;
};

} // namespace gr::ulbc
