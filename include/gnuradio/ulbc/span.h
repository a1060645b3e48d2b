// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <utility>

namespace gr::ulbc {

//! \brief A sized view of values that someone else owns, as C++20's std::span.
template <class T>
class span
{
public:
    constexpr span() = default;
    //! A null pointer gives an empty view, whatever the size.
    constexpr span(T* data, std::size_t size) : d_data(data), d_size(data ? size : 0) {}
    template <class Container,
              class = decltype(static_cast<T*>(std::declval<Container&>().data()))>
    constexpr span(Container& values) : span(values.data(), values.size())
    {
    }

    constexpr T* data() const { return d_size ? d_data : nullptr; }
    constexpr std::size_t size() const { return d_size; }
    constexpr bool empty() const { return d_size == 0; }
    constexpr T* begin() const { return d_data; }
    constexpr T* end() const { return d_data + d_size; }
    constexpr T& operator[](std::size_t i) const { return d_data[i]; }

private:
    T* d_data = nullptr;
    std::size_t d_size = 0;
};

} // namespace gr::ulbc
