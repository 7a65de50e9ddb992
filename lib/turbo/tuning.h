// What lies between the turbo receiver's model and the ADCs, in the frame of an unaligned user.
//
// The model has the user on its own carrier. The ADCs saw that signal shifted in frequency, and
// with the signals of other users added. Applying both to each guess keeps one bit exact.
#pragma once

#include "turbo/plan.h"

namespace onebit {
namespace {

class Tuning {
public:
    explicit Tuning(const Plan& plan) : plan_(plan) {}

    void load(const TurboFrame& frame) {
        known_ = reinterpret_cast<const Scalar*>(frame.known);
        used_ = frame.shift != 0 || known_;
        if (!used_) return;
        for (Size t = 0; t < size_; ++t) within_[t] = clockwise(-frame.shift * t);
        for (Size s = 0; s < plan_.symbols; ++s)
            at_start_[s] = clockwise(-frame.shift * plan_.starts[s]);
    }

    bool used() const { return used_; }
    bool adds() const { return known_; }

    // One symbol's samples, which are too large by the root of their number.
    void to_adcs(Size s, Size group, Complexes* values) const {
        for (Size t = 0; t < size_; ++t) values[t] = times(values[t], turn(s, t));
        if (!known_) return;
        const Size count = min<Size>(lanes, plan_.antennas - group * lanes);
        const Scalar* known = known_ + plan_.starts[s] * plan_.antennas + group * lanes;
        for (Size t = 0; t < size_; ++t, known += plan_.antennas) {
            Complexes added{};
            for (Size n = 0; n < count; ++n) {
                added.re[n] = known[n].re;
                added.im[n] = known[n].im;
            }
            values[t] = values[t] + added * (1 / plan_.unitary);
        }
    }

    void from_adcs(Size s, Complexes* scores) const {
        for (Size t = 0; t < size_; ++t) scores[t] = times<true>(scores[t], turn(s, t));
    }

private:
    ONEBIT_INLINE Scalar turn(Size s, Size t) const {
        const Scalar a = at_start_[s];
        const Scalar b = within_[t];
        return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    }

    const Plan& plan_;
    const Size size_ = plan_.subcarriers;
    Buffer<Scalar> at_start_{plan_.symbols};
    Buffer<Scalar> within_{size_};
    const Scalar* known_ = nullptr;
    bool used_ = false;
};

} // namespace
} // namespace onebit
