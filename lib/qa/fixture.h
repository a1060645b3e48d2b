// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/instruction_set.h>

#include <cppunit/extensions/HelperMacros.h>

namespace gr::ulbc {

template <class Check>
void on_every_instruction_set(Check check)
{
    const std::string before = instruction_set();
    for (const std::string& name : instruction_sets()) {
        use_instruction_set(name);
        try {
            check();
        } catch (const CppUnit::Exception& failure) {
            use_instruction_set(before);
            throw CppUnit::Exception(CppUnit::Message("on " + name, failure.what()),
                                     failure.sourceLine());
        }
    }
    use_instruction_set(before);
}

} // namespace gr::ulbc
