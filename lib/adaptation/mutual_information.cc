// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation/mutual_information.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::ulbc {
namespace {

constexpr float lowest_db = -30;
constexpr float step_db = 0.5F;
constexpr int table_points = 141;

//! The axes of a Gray-mapped QAM are alike and independent, so one is integrated over.
float integrate(int axis_bits, double snr)
{
    const int levels = 1 << axis_bits;
    const double spacing =
        std::sqrt(12 * snr / (levels * levels - 1)); // in the noise's deviations
    double lost = 0;
    double weights = 0;
    for (int sent = 0; sent < levels / 2; ++sent) {
        for (int node = -12; node <= 12; ++node) {
            const double noise = 0.4 * node;
            double all = 0;
            std::array<double, 4> alike{};
            for (int level = 0; level < levels; ++level) {
                const double likelihood =
                    std::exp(-0.5 * std::pow((sent - level) * spacing + noise, 2));
                const int differing = (sent ^ level) ^ (sent ^ level) >> 1;
                all += likelihood;
                for (int bit = 0; bit < axis_bits; ++bit)
                    alike.at(bit) += differing >> bit & 1 ? 0 : likelihood;
            }
            const double weight = std::exp(-0.5 * noise * noise);
            for (int bit = 0; bit < axis_bits; ++bit, weights += weight)
                lost += weight * std::log2(all / alike.at(bit));
        }
    }
    return static_cast<float>(1 - lost / weights);
}

const std::vector<by_modulation>& information_table()
{
    static const std::vector<by_modulation> table = [] {
        std::vector<by_modulation> rows(table_points);
        for (int i = 0; i < table_points; ++i)
            for (int m = 0; m < modulations; ++m)
                rows[i].at(m) = integrate(
                    m + 1,
                    std::pow(10, (lowest_db + step_db * static_cast<float>(i)) / 10));
        return rows;
    }();
    return table;
}

} // namespace

by_modulation information_at(float snr)
{
    const float place = snr > 1e-3F
                            ? std::min((10 * std::log10(snr) - lowest_db) / step_db,
                                       table_points - 1.001F)
                            : 0;
    const auto row = static_cast<int>(place);
    const by_modulation* near = &information_table()[row];
    by_modulation result{};
    for (int m = 0; m < modulations; ++m)
        result[m] =
            near[0][m] + (place - static_cast<float>(row)) * (near[1][m] - near[0][m]);
    return result;
}

float snr_db_for(qam_order modulation, float information)
{
    const auto m = static_cast<int>(modulation);
    const std::vector<by_modulation>& table = information_table();
    const float wanted = std::clamp(information, table[0][m], 0.999F);
    const auto above =
        std::partition_point(table.begin() + 1, table.end() - 1,
                             [&](const by_modulation& row) { return row[m] < wanted; });
    const float share = (wanted - above[-1][m]) / ((*above)[m] - above[-1][m]);
    return lowest_db + step_db * (static_cast<float>(above - table.begin() - 1) + share);
}

} // namespace gr::ulbc
