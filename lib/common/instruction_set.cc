// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/instruction_set.h>

#include "common/dispatch.h"
#include "common/require.h"

#include <hwy/highway.h>

#include <atomic>
#include <cstdlib>

namespace gr::ulbc {
namespace {

std::string target_name(std::int64_t target)
{
    switch (target) {
    case HWY_AVX3:
        return "avx512";
    case HWY_AVX2:
        return "avx2";
    case HWY_SSE4:
        return "sse4";
    case HWY_NEON:
        return "neon";
    default:
        return "scalar";
    }
}

std::int64_t find_target(const std::string& name, const char* origin)
{
    std::string available;
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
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
                              : hwy::SupportedAndGeneratedTargets().front());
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
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets())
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
