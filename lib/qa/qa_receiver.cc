// SPDX-License-Identifier: GPL-3.0-or-later
// What the subframe receiver does with packets, and feeds back.
#include "qa/fixture.h"
#include "qa/flat_subframe.h"
#include "receiver/subframe_receiver.h"

#include <set>

namespace gr::ulbc {

class qa_receiver : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_receiver);
    CPPUNIT_TEST(feedback_follows_its_formulas);
    CPPUNIT_TEST(only_packets_that_fail_are_gathered);
    CPPUNIT_TEST(an_ill_conditioned_channel_takes_one_pass_of_lord);
    CPPUNIT_TEST(scouts_spare_the_rest_of_a_lost_subframe);
    CPPUNIT_TEST(whitening_keeps_to_the_bound_and_counts_its_searches);
    CPPUNIT_TEST(packets_decoded_before_whitening_still_serve_as_pilots);
    CPPUNIT_TEST(an_outside_detector_is_as_well_informed);
    CPPUNIT_TEST_SUITE_END();

    static detector_options soft(detector_algorithm algorithm)
    {
        detector_options options;
        options.algorithm = algorithm;
        options.soft = true;
        return options;
    }

    void feedback_follows_its_formulas()
    {
        on_every_instruction_set([] {
            constexpr int count = 101;
            random_source random(1, purpose::noise);
            std::array<std::int8_t, count> detected{}, extrinsic{};
            std::array<std::uint8_t, count> scrambler{};
            for (int i = 0; i < count; ++i)
                std::tie(detected[i], extrinsic[i], scrambler[i]) =
                    std::tuple(random.word() % 64 - 32, random.word(), random.bit());
            const decoded_llrs word{detected.data(), extrinsic.data(), count, 5, 0.75F};
            std::array<float, count> priors{}, posteriors{};
            feed_back(word, scrambler.data(), priors.data(), posteriors.data());
            std::array<std::int8_t, count> soft_bits{};
            write_soft_bits(word, scrambler.data(), soft_bits.data());
            double uncertainty = 0;
            int clipped = 0;
            for (int i = 0; i < count; ++i) {
                const double sign = scrambler[i] ? -1 : 1;
                const double prior = 0.15 * extrinsic[i];
                const double posterior = prior + 0.2 * detected[i];
                CPPUNIT_ASSERT_DOUBLES_EQUAL(sign * std::clamp(prior, -12.0, 12.0),
                                             priors[i], 1e-4);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(sign * posterior, posteriors[i], 1e-4);
                uncertainty +=
                    std::pow(std::max(1 - std::abs(posterior) / 4, 0.0), 2) / count;
                CPPUNIT_ASSERT_DOUBLES_EQUAL(std::tanh(sign * posterior / 2),
                                             1.0 * soft_bits[i] / sure_one, 0.03);
                clipped += std::abs(priors[i]) == 12;
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(uncertainty, uncertainty_of(word), 2e-3);
            const llr_peak peak = peak_of(priors.data(), count);
            CPPUNIT_ASSERT(peak.magnitude == 12 && peak.count == clipped);
        });
    }

    struct outcome {
        int errors = 0, gathered = 0, retried = 0, cancelled_in_place = 0,
            most_passes = 0;
        detector_counts counts;
    };

    static subframe_format::sptr small_packets()
    {
        link_parameters p{2, 3, 5};
        p.packet_bits = 296;
        return subframe_format::make(link_config(p));
    }

    static outcome receive(const flat_subframe& air, const detector_chain& chain)
    {
        const auto format = small_packets();
        outcome found;
        subframe_receiver receiver(format, chain, [&](const packet_job& job) {
            CPPUNIT_ASSERT_EQUAL(job.passed,
                                 std::equal(job.payload.begin(), job.payload.end(),
                                            &air.payloads[job.id * job.payload.size()]));
            CPPUNIT_ASSERT(job.passed || !job.cut_short);
            found.errors += !job.passed;
            found.gathered += job.gathered;
            found.cancelled_in_place +=
                job.passed && job.next.with_feedback && !job.gathered;
            found.retried += job.retried;
            found.most_passes =
                std::max(found.most_passes, job.history.passes + job.passed);
        });
        whitening_estimator estimator(format->link(), estimator_kind::wiener);
        estimator.update(air.grids.data());
        receiver.start(estimator, format->packets(), 0);
        receiver.finish();
        found.counts = receiver.take_counts();
        return found;
    }

    //! The noise at which about half the packets fail soft `mmse`.
    static flat_subframe marginal()
    {
        for (int step = 0;; ++step) {
            flat_subframe air(small_packets(), 0.02F * std::pow(1.08F, step), 3);
            if (receive(air, {soft(detector_algorithm::mmse)}).errors >= 8)
                return air;
        }
    }

    void only_packets_that_fail_are_gathered()
    {
        const outcome clean = receive({small_packets(), 1e-3F, 3}, iterative());
        CPPUNIT_ASSERT(clean.errors == 0 && clean.gathered == 0 &&
                       clean.counts.nodes == 0);
        const outcome some = receive(marginal(), iterative());
        CPPUNIT_ASSERT(some.retried > 0 && some.retried < small_packets()->packets());
        CPPUNIT_ASSERT(some.gathered > 0 && some.gathered <= some.retried);
        CPPUNIT_ASSERT(some.cancelled_in_place > 0);
    }

    //! The paper's link, on a flat channel whose last column depends on the others.
    static std::vector<packet_job> receive_at_rank_3(float noise_variance,
                                                     int allowed = INT_MAX)
    {
        const auto format = subframe_format::make(link_config());
        flat_subframe air(format, noise_variance, 5);
        for (int u = 0; u < 4; ++u) {
            const cfloat* h = &air.h[4 * u];
            const cfloat change = cfloat(-0.4F, 0.5F) * h[0] + 0.6F * h[1] +
                                  cfloat(0.2F, 0.5F) * h[2] - h[3];
            for (int i = 0; i < air.size; ++i)
                air.grids[u][i] += change * air.sent[3][i];
        }
        std::vector<packet_job> jobs;
        subframe_receiver receiver(format, iterative(),
                                   [&](const packet_job& job) { jobs.push_back(job); });
        whitening_estimator estimator(format->link(), estimator_kind::wiener);
        estimator.update(air.grids.data());
        receiver.start(estimator, format->packets(), 0);
        receiver.finish(allowed);
        CPPUNIT_ASSERT_EQUAL(std::size_t{20}, jobs.size());
        return jobs;
    }

    void an_ill_conditioned_channel_takes_one_pass_of_lord()
    {
        for (const packet_job& job : receive_at_rank_3(0.02F))
            CPPUNIT_ASSERT(job.passed && job.retried && !job.gathered &&
                           job.history.passes == 0);
        int denied = 0;
        for (const packet_job& job : receive_at_rank_3(0.02F, 5)) {
            CPPUNIT_ASSERT(job.passed != job.over_budget && job.history.passes == 0);
            denied += job.over_budget;
        }
        CPPUNIT_ASSERT_EQUAL(15, denied);
    }

    //! Three go on while they are far from decoding, and up to nine where they come near.
    void scouts_spare_the_rest_of_a_lost_subframe()
    {
        std::set<int> seen;
        for (int step = 0; step < 16; ++step) {
            int good = 0;
            int went_on = 0;
            for (const packet_job& job :
                 receive_at_rank_3(0.5F * std::pow(0.95F, step))) {
                CPPUNIT_ASSERT(job.history.passes + job.passed > 0);
                good += job.passed;
                went_on += job.history.passes > 1;
            }
            CPPUNIT_ASSERT(good > 0 || went_on <= 9);
            seen.insert(good > 0 ? -1 : went_on);
        }
        CPPUNIT_ASSERT(seen.count(3) && *seen.rbegin() > 3 && seen.count(-1));
    }

    //! An interferer as strong as a stream, which the spare antenna can cancel.
    void whitening_keeps_to_the_bound_and_counts_its_searches()
    {
        flat_subframe air(small_packets(), 1e-3F, 3);
        for (int i = 0; i < air.size; ++i) {
            const cfloat value = air.random.complex_normal();
            for (int u = 0; u < 3; ++u)
                air.grids[u][i] += value * std::polar(1.0F, 2.0F * u);
        }
        for (const int passes : {1, 2}) {
            detector_options options = soft(detector_algorithm::mmse);
            options.passes = passes;
            const outcome found = receive(air, {options});
            CPPUNIT_ASSERT(found.errors == 0 && found.retried == 0 &&
                           found.counts.nodes > 0);
            CPPUNIT_ASSERT_EQUAL(passes, found.most_passes);
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{74} * small_packets()->packets(),
                                 found.counts.vectors);
        }
    }

    //! One antenna is noisier than the others, and packet 0 is no codeword.
    void packets_decoded_before_whitening_still_serve_as_pilots()
    {
        const auto format = small_packets();
        const frame& layout = format->layout();
        flat_subframe air(format, 1e-3F, 3);
        for (int i = 0; i < air.size; ++i)
            air.grids[0][i] += 0.1F * air.random.complex_normal();
        for (int i = 0; i < format->bits().vectors_of(0).count; i += 2)
            for (int u = 0; u < 3; ++u)
                air.grids[u][layout.offset(layout.data()[i])] *= -1;

        std::vector<gathered_vectors> failed;
        subframe_receiver receiver(format, iterative(), [&](const packet_job& job) {
            if (job.passed)
                CPPUNIT_ASSERT_EQUAL(0, job.history.passes);
            else
                failed.push_back(job.vectors);
        });
        whitening_estimator estimator(format->link(), estimator_kind::wiener);
        estimator.update(air.grids.data());
        receiver.start(estimator, format->packets(), 0);
        receiver.finish();
        const auto& whitened = estimator.whiten(*format, crc_verdict::failed).whitened;
        CPPUNIT_ASSERT(whitened && failed.size() == 1);

        // Its last pass had a better matrix than the pilots alone give.
        gathered_vectors plain;
        plain.resize(1, format->shape());
        whitened->gather(0, 1, plain.h.data(), plain.r.data(), plain.noise.data());
        CPPUNIT_ASSERT(failed[0].r[0] == plain.r[0] && failed[0].h[0] != plain.h[0]);
    }

    template <detector_algorithm Algorithm>
    struct wrapper : abstract_detector {
        explicit wrapper(const detector_shape& shape)
            : inner(shape.tx, shape.rx, shape.modulation, soft(Algorithm))
        {
        }
        bool takes_priors() const override { return true; }
        void detect(const detector_batch& batch, detector_results& results) override
        {
            inner.detect({batch.count, batch.h.data(), batch.r.data(),
                          batch.noise_variance.data(), false, false,
                          batch.prior_llr.data(), batch.posterior_llr.data()},
                         {nullptr, results.llr.data(), results.nodes.data()});
        }
        detector inner;
    };

    template <detector_algorithm Algorithm>
    static void compare_with_wrapper(const flat_subframe& air)
    {
        detector_options options = soft(Algorithm);
        options.passes = 5;
        const outcome ours = receive(air, {options});
        options.factory = factory_of<wrapper<Algorithm>>("copy");
        const outcome theirs = receive(air, {options});
        CPPUNIT_ASSERT(ours.retried > 0);
        CPPUNIT_ASSERT(std::tie(ours.errors, ours.retried, ours.counts.nodes) ==
                       std::tie(theirs.errors, theirs.retried, theirs.counts.nodes));
    }

    void an_outside_detector_is_as_well_informed()
    {
        const flat_subframe air = marginal();
        compare_with_wrapper<detector_algorithm::mmse_pic>(air);
        compare_with_wrapper<detector_algorithm::ulbc>(air);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_receiver);

} // namespace gr::ulbc
