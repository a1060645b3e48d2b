// SPDX-License-Identifier: GPL-3.0-or-later
// The passes over a whole subframe, against the detectors that they stand for.
#include "common/antenna_buffers.h"
#include "common/random.h"
#include "link/received_subframe.h"
#include "qa/fixture.h"
#include "receiver/band_search.h"
#include "receiver/packet_job.h"
#include "turbo/quantise.h"

namespace gr::ulbc {
namespace {

//! The grids and the estimate are unrelated, so the symbols fall anywhere. One value is
//! NaN.
class random_subframe
{
public:
    random_subframe(const link_config& link, bool still, float scale)
        : d_format(subframe_format::make(link)), d_random(link.tx(), purpose::fading),
          d_grids(link.rx(), link.sizes().grid_size()),
          d_estimate(d_format->layout(), link.rx()), d_equaliser(*d_format)
    {
        const auto draw = [&] { return scale * d_random.complex_normal(); };
        std::generate_n(d_grids[0], link.rx() * link.sizes().grid_size(), draw);
        d_grids[0][3] = NAN;
        std::generate_n(d_estimate.row(0),
                        2 * d_estimate.links() * link.sizes().subcarriers, draw);
        d_estimate.still = still;
        for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
            const cfloat turn = std::polar(1.0F, 0.2F * symbol);
            d_estimate.weights[symbol] = {turn.real(), turn.imag()};
            d_estimate.noise[symbol] =
                scale * scale * (still ? 0.05F : 0.05F + 0.01F * symbol);
        }
    }

    void check_mmse()
    {
        d_equaliser.run(d_grids.data(), d_estimate, gain);
        compare(detector_algorithm::mmse, {}, 500);
    }

    void check_lord()
    {
        search_band(d_equaliser.layout(), detection::lord_plan(d_format->shape(), {}),
                    d_grids.data(), d_estimate, gain, d_equaliser.llrs());
        compare(detector_algorithm::lord, {}, 50);
    }

    //! A quarter of the bits are certain. Those of no packet stay unknown.
    void check_mmse_pic()
    {
        const int bits = d_format->code().n();
        std::vector<float> posteriors(d_format->layout().vectors() *
                                      d_format->sent().bits_per_vector());
        std::vector<std::int8_t> soft(bits + 16);
        for (int packet = d_format->packets() - 1; packet >= 0; --packet) {
            for (int i = 0; i < bits; ++i) {
                const int size = std::min<int>(d_random.word() % 170, sure_one);
                soft[i] = static_cast<std::int8_t>(d_random.bit() ? size : -size);
                posteriors[packet * bits + i] =
                    std::clamp(2 * std::atanh(1.0 * soft[i] / sure_one), -99.0, 99.0);
            }
            d_equaliser.llrs().write_packet(packet, soft.data());
        }
        d_equaliser.cancel(d_grids.data(), d_estimate, gain);
        compare(detector_algorithm::mmse_pic, posteriors, 100);
    }

private:
    static constexpr float gain = 7;

    //! One LLR in `rare` may round the other way.
    void
    compare(detector_algorithm algorithm, const std::vector<float>& posteriors, int rare)
    {
        const detector_shape shape = d_format->shape();
        detector_options options;
        options.algorithm = algorithm;
        options.soft = true;
        detector plain(shape.tx, shape.rx, shape.modulation, options);
        const received_subframe subframe{&d_format->layout(), shape.rx, d_grids.data(),
                                         &d_estimate};
        const int bits = d_format->code().n();
        packet_job job(*d_format);
        std::vector<std::int8_t> expected(bits);
        for (int packet = 0; packet < d_format->packets(); ++packet) {
            const auto [first, count, skipped] = d_format->bits().vectors_of(packet);
            gathered_vectors& own = job.vectors;
            own.resize(count, shape);
            subframe.gather(first, count, own.h.data(), own.r.data(), own.noise.data());
            detector_input input = own.input();
            if (!posteriors.empty())
                input.prior_llr = input.posterior_llr =
                    &posteriors[first * shape.bits_per_vector()];
            std::vector<float> llr(count * shape.bits_per_vector());
            plain.detect(input, {nullptr, llr.data()});
            d_format->bits().descramble(packet, &llr[skipped], &llr[skipped]);
            bcjr::quantise(&llr[skipped], bits, gain, expected.data());
            d_equaliser.llrs().read_packet(packet, job.llr());
            int differences = 0;
            for (int i = 0; i < bits; ++i) {
                CPPUNIT_ASSERT(std::abs(job.llr()[i] - expected[i]) <= 1);
                differences += job.llr()[i] != expected[i];
            }
            CPPUNIT_ASSERT(differences <= 1 + bits / rare);
        }
    }

    const subframe_format::sptr d_format;
    random_source d_random;
    const antenna_buffers d_grids;
    channel_estimate d_estimate;
    subframe_equaliser d_equaliser;
};

} // namespace

class qa_equaliser : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_equaliser);
    CPPUNIT_TEST(it_gives_the_llrs_of_soft_mmse);
    CPPUNIT_TEST(it_gives_the_llrs_of_mmse_pic);
    CPPUNIT_TEST(the_search_gives_the_llrs_of_lord);
    CPPUNIT_TEST_SUITE_END();

    static void at_every_size(void (random_subframe::*check)())
    {
        struct size {
            int tx, rx, spacing;
            qam_order modulation;
            float scale;
        };
        const std::array<size, 8> sizes{{{4, 4, 4, qam_order::qam16, 1},
                                         {4, 4, 6, qam_order::qam64, 1e-12F},
                                         {2, 2, 2, qam_order::qam256, 1e12F},
                                         {2, 2, 5, qam_order::qpsk, 1},
                                         {1, 1, 1, qam_order::qpsk, 1},
                                         {3, 5, 3, qam_order::qam64, 1},
                                         {4, 6, 4, qam_order::qam16, 1},
                                         {8, 16, 12, qam_order::qam256, 1}}};
        on_every_instruction_set([&] {
            for (const size& each : sizes) {
                link_parameters p{each.tx, each.rx, 1.4, each.modulation,
                                  code_rate::two_thirds};
                p.packet_bits = 104; // some vectors are shared
                p.pilot_spacing = each.spacing;
                for (const bool still : {true, false})
                    (random_subframe(link_config(p), still, each.scale).*check)();
            }
        });
    }

    void it_gives_the_llrs_of_soft_mmse() { at_every_size(&random_subframe::check_mmse); }
    void the_search_gives_the_llrs_of_lord()
    {
        at_every_size(&random_subframe::check_lord);
    }
    void it_gives_the_llrs_of_mmse_pic()
    {
        at_every_size(&random_subframe::check_mmse_pic);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_equaliser);

} // namespace gr::ulbc
