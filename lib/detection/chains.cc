// SPDX-License-Identifier: GPL-3.0-or-later
// The chains of detectors that users ask for by name.
#include <gnuradio/ulbc/detector.h>

#include "common/require.h"

namespace gr::ulbc {

detector_chain cascade(detector_options search)
{
    detector_options first;
    first.algorithm = detector_algorithm::mmse;
    search.algorithm = detector_algorithm::ulbc;
    first.soft = search.soft = true;
    if (!search.passes)
        return {first, search};
    require_range("passes", *search.passes, 1, detector_options::max_passes);
    if (*search.passes == 1)
        return {search};
    --*search.passes;
    return {first, search};
}

detector_chain iterative(const detector_options& search)
{
    const int total = search.passes.value_or(detector_options::iterative_passes);
    require_range("passes", total, 1, detector_options::max_passes);
    detector_chain chain;
    const auto add = [&](detector_options stage, detector_algorithm algorithm,
                         int passes) {
        stage.algorithm = algorithm;
        stage.passes = passes;
        stage.soft = stage.adaptive = true;
        if (passes > 0)
            chain.push_back(stage);
    };
    // A tree search always remains, because on some channels nothing else works.
    const int searches = std::max(1, total * 3 / 10);
    const int cancellations = std::max(0, total - 1 - searches);
    const int pics = std::min(cancellations / 4, 3);
    detector_options linear;
    linear.ep_updates = 2;
    add(linear, detector_algorithm::mmse, std::min(1, total - 1));
    add(linear, detector_algorithm::mmse_pic, pics);
    add(linear, detector_algorithm::ep, cancellations - pics);
    detector_options layered;
    layered.llr_clip = search.llr_clip;
    add(layered, detector_algorithm::lord, searches - 1);
    add(search, detector_algorithm::ulbc, 1);
    return chain;
}

detector_chain chain_named(const std::string& name, detector_options options)
{
    if (const std::size_t colon = name.rfind(':'); colon != std::string::npos) {
        options.factory = load_detector(name.substr(0, colon), name.substr(colon + 1));
        return {options};
    }
    const auto& algorithms = names<detector_algorithm>::list;
    std::vector<std::string> list(algorithms.begin(), algorithms.end());
    list.insert(list.end(), {"cascade", "iterative"});
    std::size_t index = 0;
    try {
        index = find_choice(names<detector_algorithm>::what, list, name);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(error.what() + std::string(", or give FILE:NAME"));
    }
    if (index >= algorithms.size())
        return list[index] == "cascade" ? cascade(options) : iterative(options);
    options.algorithm = static_cast<detector_algorithm>(index);
    return {options};
}

} // namespace gr::ulbc
