// What a Gaussian likelihood, exp(2 Re(conj(x) shift) - precision |x|^2), says about a symbol x.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

// Most significant bit first, and positive for 1. No point's log-likelihood may be above 0.
ONEBIT_INLINE void bit_llrs(const Floats* log_likelihoods, int bits, Floats* llrs) {
    Floats ones[8];
    Floats zeros[8];
    for (int bit = 0; bit < bits; ++bit) ones[bit] = zeros[bit] = Floats{};
    for (int i = 0; i < 1 << bits; ++i) {
        const Floats chance = exp_negative(log_likelihoods[i]);
        for (int bit = 0; bit < bits; ++bit)
            (i >> (bits - 1 - bit) & 1 ? ones : zeros)[bit] += chance;
    }
    for (int bit = 0; bit < bits; ++bit) llrs[bit] = log(ones[bit]) - log(zeros[bit]);
}

struct Posterior {
    Complexes mean;
    Floats variance;
};

class Constellation {
public:
    const int count;
    const int bits;
    const Scalar* const points;

    explicit Constellation(const Points& given)
        : count(given.count), bits(__builtin_ctz(count)),
          points(reinterpret_cast<const Scalar*>(given.values)), log_likelihoods_(count) {
        find_axes();
    }

    // `priors`, unless null, are the bits' LLRs from elsewhere.
    ONEBIT_INLINE Posterior posterior(Complexes shift, Floats precision, const Floats* priors) {
        return has_axes_ ? posterior_on_axes(shift, priors)
                         : posterior_of_points(shift, precision, priors);
    }

    // Most significant bit first, and positive for 1.
    ONEBIT_INLINE void llrs(Complexes shift, Floats precision, Floats* llrs) {
        if (!has_axes_) return bit_llrs(log_likelihoods(shift, precision), bits, llrs);
        llrs[0] = llr_on_axis(shift, axes_[0]);
        llrs[1] = llr_on_axis(shift, axes_[1]);
    }

    // The index of the likeliest point.
    ONEBIT_INLINE Ints decide(Complexes shift, Floats precision) {
        return decide(log_likelihoods(shift, precision));
    }

    // The same from each point's log-likelihood, less the best one's.
    ONEBIT_INLINE Ints decide(const Floats* own) const {
        Ints index{};
        for (int i = 0; i < count; ++i) index = own[i] == 0 ? Ints{} + i : index;
        return index;
    }

private:
    // In BPSK and QPSK each bit adds or subtracts a vector of its own, its axis, and the axes are
    // orthogonal. The bits are then independent, and all has a closed form.
    void find_axes() {
        constexpr float rounding = 1e-6f;
        if (bits > 2) return;
        for (int bit = 0; bit < bits; ++bit) {
            const Scalar one = points[1 << (bits - 1 - bit)];
            axes_[bit] = {(one.re - points[0].re) / 2, (one.im - points[0].im) / 2};
        }
        const auto [a, b] = axes_;
        const Scalar first = points[0];
        const Scalar last = points[count - 1];
        const float misses[] = {a.re * b.re + a.im * b.im, first.re + last.re, first.im + last.im,
                                last.re - a.re - b.re, last.im - a.im - b.im};
        has_axes_ = true;
        for (const float miss : misses) has_axes_ &= __builtin_fabsf(miss) < rounding;
    }

    static ONEBIT_INLINE Floats llr_on_axis(Complexes shift, Scalar axis) {
        return 4 * (shift.re * axis.re + shift.im * axis.im);
    }

    // A bit's mean, as ±1, is tanh(llr / 2).
    ONEBIT_INLINE Posterior posterior_on_axes(Complexes shift, const Floats* priors) const {
        Posterior sum{};
        for (int bit = 0; bit < 2; ++bit) {
            const Scalar axis = axes_[bit];
            Floats llr = llr_on_axis(shift, axis);
            if (priors && bit < bits) llr += priors[bit];
            const Floats odds = exp_negative(-abs(llr));
            const Floats size = (1 - odds) / (1 + odds);
            sum.mean = sum.mean + splat(axis) * Floats(Bits(size) | (Bits(llr) & sign_bit));
            sum.variance += (1 - size * size) * (axis.re * axis.re + axis.im * axis.im);
        }
        return sum;
    }

    ONEBIT_INLINE Posterior posterior_of_points(Complexes shift, Floats precision,
                                                const Floats* priors) {
        const Floats* own = log_likelihoods(shift, precision, priors);
        Floats total{};
        Floats power{};
        Complexes sum{};
        for (int i = 0; i < count; ++i) {
            const Floats chance = exp_negative(own[i]);
            const Scalar x = points[i];
            total += chance;
            power += chance * (x.re * x.re + x.im * x.im);
            sum = sum + splat(x) * chance;
        }
        const Floats share = 1 / total;
        const Complexes mean = sum * share;
        return {mean, max(power * share - norm(mean), Floats{})};
    }

    // Each point's, from its bits'. The likeliest has 0.
    ONEBIT_INLINE void write_log_priors(const Floats* priors, Floats* own) const {
        own[0] = Floats{};
        for (int bit = bits - 1, size = 1; bit >= 0; --bit, size *= 2) {
            const Floats one = min(priors[bit], Floats{});
            const Floats zero = one - priors[bit];
            for (int i = 0; i < size; ++i) {
                own[size + i] = own[i] + one;
                own[i] += zero;
            }
        }
    }

    // Each point's, less the best one's.
    ONEBIT_INLINE const Floats* log_likelihoods(Complexes shift, Floats precision,
                                                const Floats* priors = nullptr) {
        Floats* own = log_likelihoods_;
        if (priors) write_log_priors(priors, own);
        const Scalar* x = points;
        const int size = count;
        shift = shift * 2.0f;
        Floats best = splat(-huge);
        for (int i = 0; i < size; ++i) {
            const float power = x[i].re * x[i].re + x[i].im * x[i].im;
            const Floats value = shift.re * x[i].re + shift.im * x[i].im - precision * power;
            own[i] = priors ? own[i] + value : value;
            best = max(best, own[i]);
        }
        for (int i = 0; i < size; ++i) own[i] -= best;
        return own;
    }

    bool has_axes_ = false;
    Scalar axes_[2] = {};
    Buffer<Floats> log_likelihoods_;
};

} // namespace
} // namespace onebit
