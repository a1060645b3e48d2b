// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/crc_decoding.h"

#include "common/require.h"

#include <bitset>
#include <cmath>

namespace gr::ulbc {
namespace {

//! Narrowing the rows costs about as much as this many packets' half iterations.
constexpr int narrowing_cost = 5;
//! Half of those of a one-pass decoder with 8 iterations, which trusts them all.
constexpr int trusted_checks = 8;

//! Brings a word's saved extrinsic values to the gain of its new LLRs.
void rescale(turbo_state& state, float gain)
{
    if (gain == state.gain)
        return;
    const auto factor =
        static_cast<std::int16_t>(std::lround(64 * std::min(gain / state.gain, 3.9F)));
    for (std::int8_t& value : state.extrinsic)
        value = std::clamp<std::int16_t>(
            static_cast<std::int16_t>(value * factor + 32) >> 6, -126, 126);
    state.gain = gain;
}

//! Up to bcjr::max_packets words on their way through the decoder.
class word_group
{
public:
    word_group(iteration& decoder, span<crc_word> words, int bytes)
        : d_decoder(decoder), d_bytes(bytes), d_soft(words[0].state != nullptr),
          d_open((1U << words.size()) - 1)
    {
        for (std::size_t i = 0; i < words.size(); ++i)
            d_words[i] = &words[i];
        const auto llr = of_each(d_open, [](crc_word& word) { return word.llr; });
        decoder.load({llr.data(), words.size()});
        if (d_soft)
            resume();
    }

    void run(int iterations)
    {
        const int halves = 2 * iterations;
        for (int half = 0; d_open; ++half) {
            const bool soft = d_soft && half >= halves - 2;
            d_decoder.run_half(true, soft);
            const rows::columns holds = d_decoder.crc_passes(d_open);
            const rows::columns passed = holds & (take_first_checks() | d_held);
            // A word that holds in its last half gets an iteration more, to hold again.
            d_held = half < halves ? holds & ~passed : 0;
            const bool at_end = half >= halves - 1 && half % 2 == 1;
            finish(passed, at_end ? d_open & ~passed & ~d_held : 0);
            if (!(soft && half % 2 == 0))
                narrow(std::min(halves - 1 - half, 1 + half / 2));
        }
    }

private:
    template <class Get>
    auto of_each(rows::columns chosen, Get get)
        -> std::array<decltype(get(std::declval<crc_word&>())), bcjr::max_packets>
    {
        decltype(of_each(chosen, get)) values{};
        for (int p = 0; p < bcjr::max_packets; ++p)
            if (chosen >> p & 1)
                values[p] = get(*d_words[p]);
        return values;
    }

    //! A word that starts afresh has zeros for its state.
    void resume()
    {
        const std::size_t slots = d_decoder.slots();
        bool any = false;
        const auto states = of_each(d_open, [&](crc_word& word) -> const std::int8_t* {
            std::vector<std::int8_t>& saved = word.state->extrinsic;
            require(saved.empty() || saved.size() == slots,
                    "the state is that of another code");
            any |= !saved.empty();
            rescale(*word.state, word.gain);
            saved.resize(slots);
            return saved.data();
        });
        if (any)
            d_decoder.resume(states.data());
    }

    //! One wrong word in 2^24 passes a check, and a hard packet gets a hundred checks. So
    //! all but its first few must hold twice in a row. Returns the words that need not.
    rows::columns take_first_checks()
    {
        rows::columns trusted = 0;
        for (int p = 0; p < d_decoder.width(); ++p)
            if (d_open >> p & 1 &&
                (!d_soft || d_words[p]->state->checks++ < trusted_checks))
                trusted |= 1U << p;
        return trusted;
    }

    void finish(rows::columns passed, rows::columns failed)
    {
        if (!(passed | failed))
            return;
        d_open &= ~(passed | failed);
        for (int p = 0; p < d_decoder.width(); ++p)
            if ((passed | failed) >> p & 1)
                d_words[p]->passed = passed >> p & 1;
        d_decoder.write_bytes(d_bytes, of_each(passed | failed, [](crc_word& word) {
                                           return word.bytes;
                                       }).data());
        if (!d_soft || !failed)
            return;
        d_decoder.write_state(of_each(failed, [](crc_word& word) {
                                  return word.state->extrinsic.data();
                              }).data());
        d_decoder.write_extrinsic(
            of_each(failed, [](crc_word& word) { return word.extrinsic; }).data());
    }

    //! \param to_come how many more halves the open words are likely to take
    void narrow(int to_come)
    {
        const int width = d_decoder.width();
        const auto open =
            static_cast<int>(std::bitset<bcjr::max_packets>(d_open).count());
        if (open == 0 || (width - open) * std::max(to_come, 1) < narrowing_cost)
            return;
        d_decoder.keep(d_open);
        rows::columns held = 0;
        for (int from = 0, to = 0; from < width; ++from) {
            if (d_open >> from & 1) {
                held |= (d_held >> from & 1) << to;
                d_words[to++] = d_words[from];
            }
        }
        d_held = held;
        d_open = (1U << open) - 1;
    }

    iteration& d_decoder;
    const int d_bytes;
    const bool d_soft;
    std::array<crc_word*, bcjr::max_packets> d_words{}; // by column
    rows::columns d_open;                               // not finished
    rows::columns d_held = 0; // the CRC held in the last half, but was not trusted
};

} // namespace

void decode_until_crc(iteration& decoder, span<crc_word> words, int iterations, int bytes)
{
    // Groups of equal width have the least memory.
    std::size_t groups = (words.size() + bcjr::max_packets - 1) / bcjr::max_packets;
    for (crc_word* next = words.begin(); groups > 0; --groups) {
        const std::size_t width = (words.end() - next) / groups;
        word_group(decoder, {next, width}, bytes).run(iterations);
        next += width;
    }
}

} // namespace gr::ulbc
