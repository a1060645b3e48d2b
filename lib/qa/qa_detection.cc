// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/pooled_search.h"
#include "qa/fixture.h"
#include "qa/plain_ulbc.h"

namespace gr::ulbc {

using namespace detection;

class qa_detection : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_detection);
    CPPUNIT_TEST(qr_keeps_distances_and_sorts);
    CPPUNIT_TEST(babai_equals_the_plain_version);
    CPPUNIT_TEST(list_search_equals_the_plain_version);
    CPPUNIT_TEST(pooled_search_is_no_worse_than_the_plain_one);
    CPPUNIT_TEST(pooled_search_equals_the_plain_version);
    CPPUNIT_TEST(a_result_does_not_depend_on_its_neighbours);
    CPPUNIT_TEST(linear_estimates_equal_the_closed_form);
    CPPUNIT_TEST(every_instruction_set_searches_alike);
    CPPUNIT_TEST(degenerate_input_is_survived);
    CPPUNIT_TEST_SUITE_END();

    //! Sizes with kernels of their own and without, and tiles that are not full.
    template <class Check>
    static void for_each_batch(Check check)
    {
        int trial = 0;
        for (const auto& [tx, rx] :
             {std::pair{1, 1}, {2, 2}, {2, 3}, {3, 3}, {4, 4}, {5, 7}, {8, 8}, {8, 16}}) {
            for (int order = 0; order < 4; ++order, ++trial) {
                const rayleigh_batch batch(tx, rx, static_cast<qam_order>(order),
                                           4 + 6 * order, tile_size - trial % 19, trial);
                for (const auto ordering :
                     {qr_ordering::sorted, qr_ordering::unsorted, qr_ordering::mmse}) {
                    detector_options options;
                    options.ordering = ordering;
                    options.m = {3 + 2 * trial};
                    check(batch, settings({tx, rx, batch.modulation}, options));
                }
            }
        }
    }

    template <class Check>
    static void for_each_tile(Check check)
    {
        on_every_instruction_set([&] {
            for_each_batch([&](const rayleigh_batch& batch, const settings& chosen) {
                const auto t = std::make_unique<tile>();
                t->size = chosen.size;
                triangularise(chosen.qr, batch.input(), 0, batch.count, *t);
                babai_points babai{};
                find_babai_points(*t, batch.count, babai);
                for (int lane = 0; lane < batch.count; ++lane)
                    check(batch, chosen, *t, babai, lane);
            });
        });
    }

    //! Two points' metrics must differ as their distances from r do.
    void qr_keeps_distances_and_sorts()
    {
        for_each_tile([](const rayleigh_batch& batch, const settings& chosen,
                         const tile& t, const babai_points&, int lane) {
            const plain::dense_system system(batch, lane);
            const std::vector<int> sorted =
                plain::weakest_first(system.gram(t.size.ridged ? batch.noise : 0));
            for (int k = 0; k < batch.tx; ++k)
                CPPUNIT_ASSERT_EQUAL(chosen.qr.sorted ? sorted[k] : k,
                                     index_at(t.antennas[lane], k));

            random_source random(lane, purpose::payload);
            std::array<double, 2> offsets{};
            double largest = 1;
            for (double& offset : offsets) {
                point p{0, 0};
                Eigen::VectorXcd x = Eigen::VectorXcd::Zero(batch.tx);
                for (int level = t.size.levels - 1; level >= 0; --level) {
                    p = plain::children(t, lane, level, {p})
                            .at(random.word() % chosen.constellation.axis_size());
                    const double amplitude =
                        chosen.constellation.amplitude(index_at(p.indices, level));
                    x(index_at(t.antennas[lane], level / 2)) +=
                        level % 2 ? std::complex(0.0, amplitude) : amplitude;
                }
                const double distance =
                    (system.r - system.h.lazyProduct(x)).squaredNorm() / batch.noise;
                offset = distance - p.distance / t.noise[lane];
                largest = std::max(largest, distance);
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(offsets[0], offsets[1], 1e-4 * largest);
        });
    }

    void babai_equals_the_plain_version()
    {
        for_each_tile([](const rayleigh_batch&, const settings&, const tile& t,
                         const babai_points& babai, int lane) {
            point p{0, 0};
            float runner_up = INFINITY;
            for (int level = t.size.levels - 1; level >= 0; --level) {
                const std::vector<point> siblings = plain::children(t, lane, level, {p});
                p = siblings[0];
                const point other =
                    level % 2 ? plain::children(t, lane, level - 1, {siblings[1]})[0]
                              : siblings[1];
                runner_up = std::min(runner_up, other.distance);
            }
            CPPUNIT_ASSERT_EQUAL(p.indices, babai.at(lane).indices);
            CPPUNIT_ASSERT_EQUAL(p.distance, babai.at(lane).distance);
            CPPUNIT_ASSERT_EQUAL(runner_up, babai.runner_up[lane]);
        });
    }

    void list_search_equals_the_plain_version()
    {
        for_each_tile([](const rayleigh_batch&, const settings& chosen, const tile& t,
                         const babai_points& babai, int lane) {
            const point known = lane % 2 ? babai.at(lane) : no_point;
            const float slack = 5 * t.noise[lane];
            int nodes = 0;
            const std::vector<point> leaves = plain::list_search(
                t, lane, chosen.survivors, known.distance + slack, nodes);
            const point best = !leaves.empty() && leaves[0].distance <= known.distance
                                   ? leaves[0]
                                   : known;

            const workspace lists = search_workspace(chosen.most_children());
            finding found{};
            search_list(
                t, lane,
                {chosen.survivors.data(), pruning::nothing_more, known, true, slack, 0},
                lists, found);
            CPPUNIT_ASSERT_EQUAL(nodes, found.nodes);
            CPPUNIT_ASSERT_EQUAL(best.indices, found.best.indices);
            for (int bit = 0; bit < t.size.levels * t.size.axis_bits; ++bit) {
                const auto value = [&](const point& p) {
                    return chosen.constellation.label(
                               index_at(p.indices, bit / t.size.axis_bits)) >>
                               bit % t.size.axis_bits &
                           1;
                };
                const auto counter =
                    std::find_if(leaves.begin(), leaves.end(),
                                 [&](const point& p) { return value(p) != value(best); });
                const bool near =
                    counter != leaves.end() && counter->distance <= best.distance + slack;
                CPPUNIT_ASSERT_EQUAL(near ? counter->distance : INFINITY,
                                     found.counter_metric[bit]);
            }
        });
    }

    void pooled_search_is_no_worse_than_the_plain_one()
    {
        for_each_tile([](const rayleigh_batch& batch, const settings& chosen,
                         const tile& t, const babai_points& babai, int lane) {
            if (lane > 0)
                return;
            const auto pool = std::make_unique<search_pool>(chosen);
            const auto found = std::make_unique<findings>();
            found->accept(babai, 0, 0);
            add_unproven(t, babai, 0, batch.count, *pool);
            search_pooled(*pool, search_workspace(chosen.most_children()), *found);
            for (int i = 0; i < batch.count; ++i) {
                const path chosen_path = found->words[0][i] | path{found->words[1][i]}
                                                                  << 32;
                point ours{0, 0};
                for (int level = t.size.levels - 1; level >= 0; --level) {
                    float metrics[max_axis_size];
                    child_metrics(t, tree_shape<>(t.size), i, level,
                                  {chosen_path, ours.distance}, metrics);
                    ours.distance = metrics[index_at(chosen_path, level)];
                }
                int nodes = 0;
                const point theirs =
                    plain::list_search(t, i, chosen.survivors, INFINITY, nodes)[0];
                CPPUNIT_ASSERT_LESSEQUAL(theirs.distance * (1 + 1e-6F), ours.distance);
                CPPUNIT_ASSERT_LESSEQUAL(babai.distance[i], ours.distance);
                CPPUNIT_ASSERT_LESSEQUAL(nodes + t.size.levels, found->nodes[i]);
            }
        });
    }

    void pooled_search_equals_the_plain_version()
    {
        std::array<int, 3> ways{}; // proven, searched in the pool, and alone
        const auto check = [&](const rayleigh_batch& batch, const settings& chosen) {
            std::vector<cfloat> symbols(batch.x.size());
            std::vector<std::int32_t> nodes(batch.count);
            detector(batch.tx, batch.rx, batch.modulation, chosen.options)
                .detect(batch.input(), {symbols.data(), nullptr, nodes.data()});
            const auto t = std::make_unique<tile>();
            t->size = chosen.size;
            for (int i = 0; i < batch.count; ++i) {
                triangularise(chosen.qr, batch.input(), i, 1, *t);
                const plain::hard_ulbc expected(*t, 0, chosen.survivors);
                ++ways.at(expected.proven ? 0 : 1 + expected.alone);
                CPPUNIT_ASSERT_EQUAL(expected.nodes, nodes[i]);
                for (int k = 0; k < batch.tx; ++k) {
                    const auto amplitude = [&](int level) {
                        return chosen.constellation.amplitude(
                            index_at(expected.best.indices, level));
                    };
                    CPPUNIT_ASSERT_EQUAL(
                        cfloat(amplitude(2 * k), amplitude(2 * k + 1)),
                        symbols[i * batch.tx + index_at(t->antennas[0], k)]);
                }
            }
        };
        on_every_instruction_set([&] {
            for_each_batch(check);
            for (const double snr : {4, 12, 20})
                check(rayleigh_batch(4, 4, qam_order::qam16, snr, 600),
                      settings({4, 4, qam_order::qam16}, {}));
        });
        CPPUNIT_ASSERT_GREATER(100, *std::min_element(ways.begin(), ways.end()));
    }

    //! Among ordinary systems are some whose branches tie, and some for Gram-Schmidt.
    static rayleigh_batch mixed_batch(int tx, qam_order modulation)
    {
        rayleigh_batch batch(tx, tx, modulation, 3 * bits_per_symbol(modulation),
                             batch_size + 45);
        for (int i = 0; i < batch.count; i += 7) {
            cfloat* h = &batch.h[i * tx * tx];
            for (int row = 0; row < tx; ++row)
                h[row * tx] =
                    std::array{cfloat{}, h[row * tx + 1], 1e-3F * h[row * tx]}[i % 3];
            if (i % 5 == 0)
                std::fill_n(&batch.r[i * tx], tx, 0);
        }
        return batch;
    }

    void a_result_does_not_depend_on_its_neighbours()
    {
        for (const auto& [tx, modulation, m] : {std::tuple{4, qam_order::qam16, 64},
                                                {4, qam_order::qam16, 3},
                                                {2, qam_order::qam256, 256},
                                                {6, qam_order::qpsk, 8}}) {
            const rayleigh_batch batch = mixed_batch(tx, modulation);
            detector_options options;
            options.m = {m};
            detector search(tx, tx, modulation, options);
            std::vector<cfloat> alone(batch.x.size());
            std::vector<std::int32_t> nodes_alone(batch.count);
            for (int i = 0; i < batch.count; ++i)
                search.detect({1, &batch.h[i * tx * tx], &batch.r[i * tx]},
                              {&alone[i * tx], nullptr, &nodes_alone[i]});
            on_every_instruction_set([&] {
                std::vector<cfloat> together(alone.size());
                std::vector<std::int32_t> nodes(batch.count);
                search.detect(batch.input(), {together.data(), nullptr, nodes.data()});
                CPPUNIT_ASSERT(together == alone);
                CPPUNIT_ASSERT(nodes == nodes_alone);
            });
        }
    }

    void linear_estimates_equal_the_closed_form()
    {
        on_every_instruction_set([] {
            for_each_batch([](const rayleigh_batch& batch, const settings& chosen) {
                detector_options options = cascade().front();
                options.algorithm =
                    chosen.qr.sorted ? detector_algorithm::mmse : detector_algorithm::zf;
                const double ridge = chosen.qr.sorted ? batch.noise : 0;
                std::vector<cfloat> estimates(batch.x.size());
                std::vector<float> llr(batch.bits.size());
                detector(batch.tx, batch.rx, batch.modulation, options)
                    .detect(batch.input(),
                            {nullptr, llr.data(), nullptr, nullptr, estimates.data()});
                const int bits = chosen.constellation.bits();
                for (int i = 0; i < batch.count; ++i) {
                    const plain::dense_system system(batch, i);
                    const Eigen::MatrixXcd inverse = system.gram(ridge).inverse();
                    const Eigen::VectorXcd x = inverse.lazyProduct(
                        system.h.adjoint().lazyProduct(system.r).eval());
                    for (int s = 0; s < batch.tx; ++s) {
                        const double gain = 1 - ridge * inverse(s, s).real();
                        const cfloat expected(x(s) / gain);
                        const auto variance =
                            static_cast<float>(batch.noise * inverse(s, s).real() / gain);
                        CPPUNIT_ASSERT_LESS(
                            1e-3F * (1 + std::abs(expected)),
                            std::abs(expected - estimates[i * batch.tx + s]));
                        std::array<float, 8> expected_llr{};
                        chosen.constellation.demap(&expected, &variance, 1, largest_llr,
                                                   expected_llr.data());
                        for (int bit = 0; bit < bits; ++bit)
                            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                                expected_llr[bit], llr[(i * batch.tx + s) * bits + bit],
                                1e-2 + 1e-3 * std::abs(expected_llr[bit]));
                    }
                }
            });
        });
    }

    void every_instruction_set_searches_alike()
    {
        using algorithm = detector_algorithm;
        for_each_batch([](const rayleigh_batch& batch, const settings& chosen) {
            for (const auto name :
                 {algorithm::ulbc, algorithm::ulbc_paper, algorithm::qrdm_adaptive,
                  algorithm::qrdm_feedback, algorithm::sphere}) {
                detector_options options = chosen.options;
                options.algorithm = name;
                options.soft = batch.count % 2;
                options.node_budget = 300;
                std::pair<std::vector<float>, std::vector<std::int32_t>> first;
                on_every_instruction_set([&] {
                    std::pair result{std::vector<float>(batch.bits.size()),
                                     std::vector<std::int32_t>(batch.count)};
                    detector(batch.tx, batch.rx, batch.modulation, options)
                        .detect(batch.input(),
                                {nullptr, result.first.data(), result.second.data()});
                    first = first.first.empty() ? result : first;
                    CPPUNIT_ASSERT(result == first);
                });
            }
        });
    }

    void degenerate_input_is_survived()
    {
        on_every_instruction_set([] {
            rayleigh_batch batch(3, 3, qam_order::qam16, 10, 7);
            std::fill_n(&batch.h[0], 9, 0);     // no channel
            std::fill_n(&batch.h[9], 9, 1);     // rank one
            std::fill_n(&batch.h[18], 9, 3e38); // at the top of the range
            batch.r[9] = 3e38;
            batch.h[36] = NAN;
            batch.r[15] = INFINITY;
            for (std::size_t name = 0; name < names<detector_algorithm>::list.size();
                 ++name) {
                for (const float noise : {0.0F, 0.1F, 3e38F}) {
                    batch.noise = noise;
                    detector_options options;
                    options.algorithm = static_cast<detector_algorithm>(name);
                    options.soft = true;
                    std::vector<cfloat> symbols(batch.x.size());
                    std::vector<float> llr(batch.bits.size());
                    const detector_counts counts =
                        detector(3, 3, batch.modulation, options)
                            .detect(batch.input(), {symbols.data(), llr.data()});
                    CPPUNIT_ASSERT_EQUAL(std::uint64_t{2}, counts.erased);
                    for (std::size_t i = 0; i < llr.size(); ++i) {
                        const bool erased = i / 12 == 4 || i / 12 == 5;
                        CPPUNIT_ASSERT(erased ? llr[i] == 0
                                              : std::abs(llr[i]) <= largest_llr);
                        CPPUNIT_ASSERT(erased ? symbols[i / 4] == 0.0F
                                              : std::abs(std::norm(symbols[i / 4]) - 1) <
                                                    0.81);
                    }
                }
            }
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_detection);

} // namespace gr::ulbc
