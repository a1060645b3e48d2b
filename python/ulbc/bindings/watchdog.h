// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <poll.h>
#include <unistd.h>

#include <filesystem>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <vector>

namespace gr::ulbc::python {

/*!
 * Ends the process a fixed time after a signal. Python handles a signal only between two
 * of the main thread's calls, and a thread of its own would need the GIL, which UHD holds
 * for as long as it takes to open a radio.
 */
class watchdog
{
public:
    //! \param pipe gives the signals' numbers, from signal.set_wakeup_fd(). The watchdog
    //! owns it, and watches until its other end is closed.
    watchdog(int pipe, std::set<int> signals, double seconds, std::string last_words)
    {
        std::thread([pipe, signals = std::move(signals), seconds,
                     last_words = std::move(last_words), litter = d_litter] {
            for (unsigned char number = 0; read(pipe, &number, 1) != 0;)
                if (signals.count(number)) {
                    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
                    end_process(*litter, last_words);
                }
            close(pipe);
        }).detach();
    }

    //! The files and folders that it removes first.
    void set_temporary(std::vector<std::string> paths)
    {
        const std::lock_guard lock(d_litter->mutex);
        d_litter->paths = std::move(paths);
    }

private:
    struct litter {
        std::mutex mutex;
        std::vector<std::string> paths;
    };

    [[noreturn]] static void end_process(litter& left, const std::string& last_words)
    {
        const std::lock_guard lock(left.mutex);
        std::error_code ignored;
        for (const std::string& path : left.paths)
            std::filesystem::remove_all(path, ignored);
        if (pollfd errors{STDERR_FILENO, POLLOUT, 0}; poll(&errors, 1, 0) > 0) {
            [[maybe_unused]] const auto written =
                write(STDERR_FILENO, last_words.data(), last_words.size());
        }
        _exit(1);
    }

    std::shared_ptr<litter> d_litter = std::make_shared<litter>();
};

} // namespace gr::ulbc::python
