// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/window_placement.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {
namespace {

//! What an echo spoils, in samples, if it lies so far outside the cyclic prefix. A
//! symbol's edge rings, so one just inside does some harm too.
double harm(int outside)
{
    const double inside = std::max(-outside, 0);
    return std::max(outside, 0) + 0.1 / ((1 + inside) * (1 + inside));
}

//! The envelope of a Hann window's response, so many cells of resolution from its peak.
float leakage(float cells)
{
    return cells < 1.15F ? 1
                         : 1 / (static_cast<float>(M_PI) * cells * (cells * cells - 1));
}
//! In samples. It is 80 dB down there.
constexpr int leakage_reach = 26;

} // namespace

std::vector<echo> find_echoes(const numerology& sizes,
                              const std::vector<float>& profile,
                              int first,
                              float floor)
{
    const int size = static_cast<int>(profile.size());
    std::vector<int> places;
    for (int i = 0; i < size; ++i)
        if (profile[i] > floor)
            places.push_back(i);
    std::stable_sort(places.begin(), places.end(),
                     [&](int a, int b) { return profile[a] > profile[b]; });

    const float cells_a_sample =
        static_cast<float>(sizes.subcarriers) / static_cast<float>(sizes.fft_size);
    std::vector<float> explained(size); // amplitudes
    std::vector<echo> echoes;
    for (const int place : places) {
        const float amplitude = std::sqrt(profile[place]);
        if (amplitude < std::sqrt(floor) + 1.2F * explained[place])
            continue;
        echoes.push_back({first + place, profile[place] - floor});
        const int end = std::min(place + leakage_reach, size);
        for (int i = std::max(place - leakage_reach, 0); i < end; ++i) {
            const float apart = static_cast<float>(std::abs(i - place)) - 0.5F;
            explained[i] += amplitude * leakage(apart * cells_a_sample);
        }
    }
    std::sort(echoes.begin(), echoes.end(),
              [](const echo& a, const echo& b) { return a.delay < b.delay; });
    return echoes;
}

double intersymbol_interference(const numerology& sizes,
                                const std::vector<echo>& echoes,
                                int advance)
{
    double total = 0;
    double spoilt = 0;
    for (const echo& each : echoes) {
        const int place = each.delay + advance;
        total += each.power;
        spoilt += each.power * harm(std::max(-place, place - sizes.guard()));
    }
    // The window loses as much of its own symbol as it takes in of another.
    return total > 0 ? 2 * spoilt / (total * sizes.fft_size) : 0;
}

// The cost has one minimum, but for ripples that do not matter.
int best_advance(const numerology& sizes, const std::vector<echo>& echoes)
{
    const int preferred = sizes.guard() / 4;
    const auto cost = [&](int advance) {
        return intersymbol_interference(sizes, echoes, advance) +
               2e-5 * std::abs(advance - preferred) / sizes.fft_size;
    };
    int low = 0;
    for (int high = sizes.guard(); low < high;) {
        const int middle = (low + high) / 2;
        if (cost(middle + 1) < cost(middle))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

} // namespace gr::ulbc
