// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/byte_output.h"

#include "blocks/streams.h"

namespace gr::ulbc {

void byte_output::push(span<const std::uint8_t> pdu, std::int64_t missing_before)
{
    const std::lock_guard lock(d_mutex);
    d_waiting.push_back({{pdu.begin(), pdu.end()}, missing_before});
}

bool byte_output::empty() const
{
    const std::lock_guard lock(d_mutex);
    return d_waiting.empty();
}

int byte_output::write(std::uint8_t* out,
                       int room,
                       std::uint64_t offset,
                       std::vector<tag_t>& tags)
{
    const std::lock_guard lock(d_mutex);
    tags.clear();
    int done = 0;
    const auto tag = [&](const pmt::pmt_t& name, long value) {
        tag_t& added = tags.emplace_back();
        added.offset = offset + done;
        added.key = name;
        added.value = pmt::from_long(value);
    };
    while (done < room && !d_waiting.empty()) {
        const auto& [bytes, missing_before] = d_waiting.front();
        if (d_written == 0) {
            tag(key().packet_len, static_cast<long>(bytes.size()));
            if (missing_before > 0)
                tag(key().missing, missing_before);
        }
        const int count =
            std::min(room - done, static_cast<int>(bytes.size() - d_written));
        std::copy_n(bytes.data() + d_written, count, out + done);
        done += count;
        d_written += count;
        if (d_written == bytes.size()) {
            d_waiting.pop_front();
            d_written = 0;
        }
    }
    return done;
}

} // namespace gr::ulbc
