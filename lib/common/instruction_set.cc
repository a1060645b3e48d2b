// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/instruction_set.h>

#include "common/dispatch.h"
#include "common/require.h"

#include <hwy/highway.h>

#include <atomic>
#include <cctype>
#include <cstdlib>

namespace gr::ulbc {
namespace {

std::string target_name(std::int64_t target)
{
    if (target == HWY_AVX3)
        return "avx512";
    std::string name = hwy::TargetName(target);
    for (char& letter : name)
        letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return name;
}

//! Fastest first, and never empty. The whole library is compiled for the baseline
//! targets, so they run wherever we do. Highway denies NEON to a core without AES, which
//! no kernel uses.
std::vector<std::int64_t> usable_targets()
{
    // Asked on such a core, Highway also prints a warning.
    constexpr bool optional_targets = (HWY_TARGETS & ~HWY_ENABLED_BASELINE) != 0;
    const std::int64_t found = optional_targets ? hwy::SupportedTargets() : 0;
    std::vector<std::int64_t> targets;
    for (std::int64_t left = (found | HWY_ENABLED_BASELINE) & HWY_TARGETS; left != 0;
         left &= left - 1)
        targets.push_back(left & -left);
    return targets;
}

std::int64_t find_target(const std::string& name, const char* origin)
{
    std::string available;
    for (const std::int64_t target : usable_targets()) {
        if (target_name(target) == name)
            return target;
        available += " " + target_name(target);
    }
    throw std::invalid_argument(std::string(origin) + " '" + name +
                                "' is not available; this machine has:" + available);
}

struct choice {
    std::atomic<std::int64_t> target{};
    hwy::ChosenTarget table_entry;

    choice()
    {
        const char* forced = std::getenv("ULBC_SIMD");
        set(forced && *forced ? find_target(forced, "ULBC_SIMD: instruction set")
                              : usable_targets().front());
    }

    void set(std::int64_t chosen)
    {
        target = chosen;
        table_entry.Update(chosen);
    }
};

choice& current()
{
    static choice instance;
    return instance;
}

} // namespace

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> list;
    for (const std::int64_t target : usable_targets())
        list.push_back(target_name(target));
    return list;
}

std::string instruction_set() { return target_name(current().target); }

void use_instruction_set(const std::string& name)
{
    current().set(find_target(name, "instruction set"));
}

std::size_t dispatch_index() { return current().table_entry.GetIndex(); }

} // namespace gr::ulbc
