// SPDX-License-Identifier: GPL-3.0-or-later
// The chains of detectors that users ask for by name.
#include <gnuradio/ulbc/detector.h>

namespace gr::ulbc {

detector_chain cascade(detector_options search)
{
    detector_options first;
    first.algorithm = detector_algorithm::mmse;
    search.algorithm = detector_algorithm::ulbc;
    first.soft = search.soft = true;
    return {first, search};
}

detector_chain chain_named(const std::string& name, detector_options options)
{
    if (name == "cascade")
        return cascade(options);
    if (const std::size_t colon = name.rfind(':'); colon != std::string::npos) {
        options.factory = load_detector(name.substr(0, colon), name.substr(colon + 1));
        return {options};
    }
    try {
        options.algorithm = parse<detector_algorithm>(name);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(error.what() +
                                    std::string(", cascade, or give FILE:NAME"));
    }
    return {options};
}

} // namespace gr::ulbc
