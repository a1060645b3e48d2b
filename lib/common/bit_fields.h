// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/span.h>

#include <cstdint>
#include <vector>

// Fields of up to 32 bits, one after another, each with its top bit first. The two
// classes are called alike, so one function can describe a layout for both.
namespace gr::ulbc {

class bit_writer
{
public:
    template <class Field>
    void operator()(const Field& field, int bits)
    {
        // NOLINTNEXTLINE(bugprone-signed-char-misuse): two's complement is meant
        for (const auto value = static_cast<std::uint32_t>(field); bits-- > 0; ++d_at) {
            if (d_at % 8 == 0)
                d_bytes.push_back(0);
            d_bytes.back() |= (value >> bits & 1) << (7 - d_at % 8);
        }
    }

    //! Zeros fill the last.
    std::vector<std::uint8_t> take_bytes() { return std::move(d_bytes); }

private:
    std::vector<std::uint8_t> d_bytes;
    std::size_t d_at = 0;
};

class bit_reader
{
public:
    explicit bit_reader(span<const std::uint8_t> bytes) : d_bytes(bytes) {}

    //! Past the end it reads zeros.
    template <class Field>
    void operator()(Field& field, int bits)
    {
        std::uint32_t value = 0;
        for (; bits-- > 0; ++d_at)
            value =
                value << 1 |
                (d_at / 8 < d_bytes.size() ? d_bytes[d_at / 8] >> (7 - d_at % 8) & 1 : 0);
        field = static_cast<Field>(value);
    }

    bool has_overrun() const { return d_at > 8 * d_bytes.size(); }

private:
    span<const std::uint8_t> d_bytes;
    std::size_t d_at = 0;
};

} // namespace gr::ulbc
