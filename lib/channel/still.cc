// SPDX-License-Identifier: GPL-3.0-or-later
// The models that do not fade within a drop.
#include "channel/families.h"
#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

channel_drop one_matrix(const cfloat* gains, int links)
{
    return {links, {0}, {{0, 1, 0, NAN, NAN}}, {gains, gains + links}};
}

} // namespace

// Columns of a DFT matrix: unit gain on every link, and streams that do not mix.
channel_family still_family(const channel_parameters& p, int)
{
    std::vector<cfloat> gains;
    for (int u = 0; u < p.rx; ++u)
        for (int s = 0; s < p.tx; ++s)
            gains.emplace_back(std::polar(1.0, -2 * M_PI * u * s / std::max(p.tx, p.rx)));
    return {0,
            [drop = one_matrix(gains.data(), p.rx * p.tx)](auto, auto) { return drop; }};
}

channel_family replay_family(const channel_parameters& p, int)
{
    require_range("tones", p.tones, 1, 1e6);
    if (p.tones > 1) {
        require(!(p.tone_spacing > 0 && p.tone_spacing < 100),
                "subcarrier_spacing is in Hz: for ", p.tone_spacing, " kHz, write ",
                p.tone_spacing, "e3");
        require_range("subcarrier_spacing (Hz)", p.tone_spacing, 100, 1e9);
    }
    const int links = p.rx * p.tx;
    require(!p.matrices.empty() &&
                p.matrices.size() % (std::size_t(p.tones) * links) == 0,
            "the replay channel needs matrices of ", p.rx, " x ", p.tx, " (rx x tx)");
    const auto bad = std::find_if(p.matrices.begin(), p.matrices.end(), [](cfloat gain) {
        return !std::isfinite(gain.real()) || !std::isfinite(gain.imag());
    });
    require(bad == p.matrices.end(), "replay matrix ", (bad - p.matrices.begin()) / links,
            " has a NaN or an infinity");
    return {takes::matrices, [&p, links](std::uint64_t, std::uint64_t index) {
                return one_matrix(
                    &p.matrices[index % (p.matrices.size() / links) * links], links);
            }};
}

} // namespace gr::ulbc
