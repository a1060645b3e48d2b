// SPDX-License-Identifier: GPL-3.0-or-later
// Our detector and decoder beside IT++'s. The counter "per_fft" is the work done in the
// CPU time of one 2048-point FFT: the median over pairs of timings, taken in turns.
#include <gnuradio/ulbc/fft_clock.h>
#include <gnuradio/ulbc/instruction_set.h>

#include "qa/itpp_peers.h"

#include <benchmark/benchmark.h>

namespace gr::ulbc {
namespace {

template <class Work>
void time_in_turns(benchmark::State& state, int units, Work work)
{
    static fft_clock clock;
    std::vector<double> ratios;
    for ([[maybe_unused]] const auto turn : state) {
        state.PauseTiming();
        const double fft = clock.seconds();
        state.ResumeTiming();
        const double start = fft_clock::thread_seconds();
        work();
        ratios.push_back(units * fft / (fft_clock::thread_seconds() - start));
    }
    std::sort(ratios.begin(), ratios.end());
    state.counters["per_fft"] = ratios[ratios.size() / 2];
    state.SetItemsProcessed(state.iterations() * units);
    state.SetLabel(instruction_set());
}

void vectors(benchmark::State& state,
             detector_algorithm algorithm,
             bool soft,
             double snr_db)
{
    // A branch predictor can learn a few thousand vectors, and would flatter a search.
    const rayleigh_batch batch(4, 4, qam_order::qam16, snr_db, 48000);
    detector_options options;
    options.algorithm = algorithm;
    options.soft = soft;
    detector search(batch.tx, batch.rx, batch.modulation, options);
    std::vector<cfloat> symbols(batch.x.size());
    std::vector<float> llr(batch.bits.size());
    time_in_turns(state, batch.count, [&] {
        search.detect(batch.input(),
                      {soft ? nullptr : symbols.data(), soft ? llr.data() : nullptr});
    });
}

void vectors_itpp_sphere_20db(benchmark::State& state)
{
    const rayleigh_batch batch(4, 4, qam_order::qam16, 20, 1000);
    std::vector<real_system> systems;
    systems.reserve(batch.count);
    for (int i = 0; i < batch.count; ++i)
        systems.emplace_back(batch, i);
    itpp::ND_UPAM peer(2 * batch.tx, 4);
    time_in_turns(state, batch.count, [&] {
        for (const real_system& system : systems)
            benchmark::DoNotOptimize(system.solve(peer, batch.noise));
    });
}

//! K = 2432 at rate 1/3: the zero word at an Eb/N0 of about 1 dB.
struct noisy_words {
    explicit noisy_words(int packets, interleaver_kind interleaver)
        : code(2432, code_rate::one_third, interleaver, 0), llr(packets * code.n())
    {
        random_source random(1, purpose::noise);
        for (float& value : llr)
            value = static_cast<float>(-1.7 + std::sqrt(3.4) * random.normal());
    }

    turbo_code code;
    std::vector<float> llr;
};

void turbo_bits(benchmark::State& state, int packets, interleaver_kind interleaver)
{
    const noisy_words words(packets, interleaver);
    max_log_decoder decoder(words.code);
    std::vector<std::uint8_t> bits(packets * words.code.k());
    time_in_turns(state, packets * words.code.k(),
                  [&] { decoder.decode(words.llr.data(), bits.data(), 8, packets); });
}

void turbo_bits_itpp(benchmark::State& state)
{
    const noisy_words words(1, interleaver_kind::qpp);
    itpp::Turbo_Codec peer;
    set_up(peer, words.code, 8);
    itpp::vec llr(words.code.n());
    std::transform(words.llr.begin(), words.llr.end(), llr._data(), std::negate<>());
    itpp::bvec bits;
    time_in_turns(state, words.code.k(), [&] { peer.decode(llr, bits); });
}

using algorithm = detector_algorithm;
BENCHMARK_CAPTURE(vectors, hard_ulbc_20db, algorithm::ulbc, false, 20);
BENCHMARK_CAPTURE(vectors, hard_qrdm_20db, algorithm::qrdm, false, 20);
BENCHMARK_CAPTURE(vectors, hard_sphere_20db, algorithm::sphere, false, 20);
BENCHMARK_CAPTURE(vectors, hard_babai_20db, algorithm::babai, false, 20);
BENCHMARK_CAPTURE(vectors, soft_ulbc_12db, algorithm::ulbc, true, 12);
BENCHMARK_CAPTURE(vectors, soft_lord_12db, algorithm::lord, true, 12);
BENCHMARK_CAPTURE(vectors, soft_qrdm_12db, algorithm::qrdm, true, 12);
BENCHMARK_CAPTURE(vectors, soft_mmse_12db, algorithm::mmse, true, 12);
BENCHMARK(vectors_itpp_sphere_20db);
BENCHMARK_CAPTURE(turbo_bits, one_packet_qpp, 1, interleaver_kind::qpp)->Iterations(500);
BENCHMARK_CAPTURE(turbo_bits, one_packet_random, 1, interleaver_kind::random)
    ->Iterations(500);
BENCHMARK_CAPTURE(turbo_bits, batch_qpp, 64, interleaver_kind::qpp);
BENCHMARK_CAPTURE(turbo_bits, batch_random, 64, interleaver_kind::random);
BENCHMARK(turbo_bits_itpp);

} // namespace
} // namespace gr::ulbc
