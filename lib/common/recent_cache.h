// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <list>
#include <tuple>

namespace gr::ulbc {

//! Keeps the values that were asked for most recently, so that keys which come off the
//! air cannot use up the memory. A value stays in its place until `most` others have been
//! used.
template <class Key, class Value>
class recent_cache
{
public:
    explicit recent_cache(std::size_t most) : d_most(most) {}

    //! A value that is missing is made from the arguments.
    template <class... Arguments>
    Value& of(const Key& key, Arguments&&... arguments)
    {
        const auto found =
            std::find_if(d_entries.begin(), d_entries.end(),
                         [&](const auto& entry) { return entry.first == key; });
        if (found != d_entries.end())
            d_entries.splice(d_entries.begin(), d_entries, found);
        else
            d_entries.emplace_front(
                std::piecewise_construct, std::forward_as_tuple(key),
                std::forward_as_tuple(std::forward<Arguments>(arguments)...));
        if (d_entries.size() > d_most)
            d_entries.pop_back();
        return d_entries.front().second;
    }

    template <class Visit>
    void for_each(Visit visit)
    {
        for (auto& entry : d_entries)
            visit(entry.second);
    }

private:
    std::size_t d_most;
    std::list<std::pair<Key, Value>> d_entries; // the latest first
};

} // namespace gr::ulbc
