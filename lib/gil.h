// Releasing the GIL, and getting it back without falling asleep.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

namespace onebit {

// A thread that finds the GIL taken sleeps, and waking its core takes longer than the few
// microseconds of Python that another thread runs between two kernel calls. So wait awake at first.
// Python 3.12 and later do not show who holds the GIL; there this only releases it.
class ReleasedGil {
public:
    ~ReleasedGil() {
        using Clock = std::chrono::steady_clock;
        const auto limit = Clock::now() + std::chrono::microseconds(200);
        while (pybind11::detail::get_thread_state_unchecked() && Clock::now() < limit)
            std::this_thread::yield();
    }

private:
    pybind11::gil_scoped_release released_;
};

} // namespace onebit
