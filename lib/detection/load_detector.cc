// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/abstract_detector.h>

#include "common/require.h"

#include <dlfcn.h>

namespace gr::ulbc {

detector_factory::sptr load_detector(const std::string& path, const std::string& name)
{
    // Without a slash, dlopen would search the system's folders instead.
    const std::string file = path.find('/') == std::string::npos ? "./" + path : path;
    void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (!library)
        throw std::invalid_argument("cannot load a detector: " + std::string(dlerror()));
    void* entry = dlsym(library, ("ulbc_detector_1_" + name).c_str());
    require(entry, path, " has no ULBC_EXPORT_DETECTOR(", name,
            ", ...) for this version of gr-ulbc");
    detector_factory::sptr factory;
    reinterpret_cast<void (*)(detector_factory::sptr*)>(entry)(&factory);
    return factory;
}

} // namespace gr::ulbc
