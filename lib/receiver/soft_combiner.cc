// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/soft_combiner.h"

#include "turbo/quantise.h"

namespace gr::ulbc {
namespace {

//! Steps in an LLR of 1. Their rounding noise, of variance 1/192, is far under that of
//! the weakest LLRs that a few transmissions can decode.
constexpr float soft_word_gain = 4;

} // namespace

void soft_combiner::start(const subframe_format& format)
{
    d_format = &format;
    d_latest.resize(std::max<std::size_t>(d_latest.size(), format.packets()));
    for (noted_llrs& packet : d_latest)
        packet.values.clear();
}

void soft_combiner::add_up(const noted_llrs& latest, const soft_word& earlier)
{
    const turbo_code& code = d_format->code();
    d_sum.assign(turbo_code::coded_bits(code.k(), code_rate::one_third), 0);
    if (earlier)
        bcjr::dequantise(earlier->data(), static_cast<int>(d_sum.size()),
                         1 / soft_word_gain, d_sum.data());
    const std::vector<int>& order = d_format->bits().order();
    const float step = 1 / latest.gain;
    for (std::size_t i = 0; i < latest.values.size(); ++i)
        d_sum[code.sent()[order[i]]] += step * static_cast<float>(latest.values[i]);
}

bool soft_combiner::combine(packet_job& job, const soft_word& earlier)
{
    noted_llrs& latest = d_latest[job.index];
    latest.values.assign(job.llr(), job.llr() + d_format->code().n());
    latest.gain = job.gain;
    if (!earlier)
        return false;
    add_up(latest, earlier);
    const link_config& link = d_format->link();
    const int k = d_format->code().k();
    std::optional<packet_decoder>& decoder = d_decoders.of(k);
    if (!decoder)
        decoder.emplace(turbo_code(k, code_rate::one_third,
                                   interleaver_of(link, d_format->sent()),
                                   link.parameters().seed),
                        link.parameters().iterations);
    return decoder->decode(d_sum.data(), job.payload.data());
}

soft_word soft_combiner::sum_for(const packet_job& job, const soft_word& earlier)
{
    add_up(d_latest[job.index], earlier);
    std::vector<std::int8_t> word(d_sum.size());
    bcjr::quantise(d_sum.data(), static_cast<int>(word.size()), soft_word_gain,
                   word.data());
    return std::make_shared<const std::vector<std::int8_t>>(std::move(word));
}

} // namespace gr::ulbc
