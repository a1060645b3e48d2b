// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/bit_layout.h"

#include "common/gather.h"
#include "common/random.h"
#include "link/llr_kernels.h"

#include <algorithm>
#include <functional>

namespace gr::ulbc {

bit_layout::bit_layout(int coded_bits,
                       int bits_per_vector,
                       int capacity,
                       std::uint64_t seed)
    : d_bits_per_vector(bits_per_vector),
      d_order(random_source(seed, purpose::bit_interleaver).permutation(coded_bits)),
      d_scrambler(capacity + 16)
{
    random_source random(seed, purpose::scrambler);
    std::generate(d_scrambler.begin(), d_scrambler.end(), [&] { return random.bit(); });
}

bit_layout::vector_range bit_layout::vectors_of(int packet) const
{
    const int size = static_cast<int>(d_order.size());
    const int first = packet * size / d_bits_per_vector;
    const int last = ((packet + 1) * size - 1) / d_bits_per_vector;
    return {first, last - first + 1, packet * size % d_bits_per_vector};
}

void bit_layout::pad(int first, int end, std::uint8_t* subframe_bits) const
{
    std::copy(d_scrambler.begin() + first, d_scrambler.begin() + end,
              subframe_bits + first);
}

void bit_layout::interleave(int packet,
                            const std::uint8_t* codeword,
                            std::uint8_t* subframe_bits) const
{
    gather(codeword, d_order, subframe_bits + packet * d_order.size());
    scramble(packet, subframe_bits);
}

void bit_layout::scramble(int packet, std::uint8_t* subframe_bits) const
{
    const std::size_t size = d_order.size();
    std::uint8_t* bits = subframe_bits + packet * size;
    std::transform(bits, bits + size, &d_scrambler[packet * size], bits,
                   std::bit_xor<>());
}

void bit_layout::descramble(int packet, const float* llr, float* out) const
{
    descramble_llrs(llr, scrambler(packet), static_cast<int>(d_order.size()), out);
}

void bit_layout::deinterleave(const float* llr, float* codeword) const
{
    for (const int bit : d_order)
        codeword[bit] = *llr++;
}

} // namespace gr::ulbc
