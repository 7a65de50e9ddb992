// An unscaled FFT of any size, in place, with one sequence in each lane.
//
// The spectrum is left in digit-reversed order, which bin() describes; whoever works bin by bin
// has no need to sort it.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

inline Scalar clockwise(double turns) {
    const double angle = -6.283185307179586 * turns;
    return {float(__builtin_cos(angle)), float(__builtin_sin(angle))};
}

// For sizes with no large prime factor: decimation in frequency, and its adjoint.
class MixedRadixFft {
public:
    static constexpr int max_radix = 31;

    // Fours come last: the many small transforms at the end need the fastest butterflies.
    static Size radix_of(Size size) {
        if (size > 2 && (size & (size - 1)) == 0 && __builtin_ctzll(size) % 2 == 0) return 4;
        while (size % 4 == 0) size /= 4;
        Size factor = 2;
        while (size % factor) ++factor;
        return factor;
    }

    static bool serves(Size size) {
        return size == 1 || (radix_of(size) <= max_radix && serves(size / radix_of(size)));
    }

    explicit MixedRadixFft(Size size) : size_(size), roots_(size) {
        for (Size i = 0; i < size; ++i) roots_[i] = clockwise(double(i) / size);
        for (Size left = size; left > 1; left /= radices_[stages_++])
            radices_[stages_] = radix_of(left);
    }

    template <bool inverse> void run(Complexes* x) const {
        if (stages_) transform<inverse>(x, size_, 1, 0);
    }

    Size bin(Size position) const {
        Size bin = 0, weight = 1, span = size_;
        for (int stage = 0; stage < stages_; weight *= radices_[stage++]) {
            span /= radices_[stage];
            bin += position / span * weight;
            position %= span;
        }
        return bin;
    }

private:
    // Depth first, so that the small transforms stay in the cache. `step` is size_ / size.
    template <bool inverse> void transform(Complexes* x, Size size, Size step, int stage) const {
        const Size radix = radices_[stage], span = radix == 4 ? size / 4 : size / radix;
        if (!inverse) butterflies<false>(x, radix, span, step);
        if (span == 4)
            for (Size i = 0; i < size; i += 4) four<inverse>(x[i], x[i + 1], x[i + 2], x[i + 3]);
        else if (span > 1)
            for (Size i = 0; i < size; i += span)
                transform<inverse>(x + i, span, step * radix, stage + 1);
        if (inverse) butterflies<true>(x, radix, span, step);
    }

    template <bool inverse>
    static ONEBIT_INLINE void four(Complexes& a, Complexes& b, Complexes& c, Complexes& d) {
        const Complexes even = a + c, odd = b + d, low = a - c, high = inverse ? d - b : b - d;
        const Complexes turned = {high.im, -high.re};
        a = even + odd, b = low + turned, c = even - odd, d = low - turned;
    }

    template <bool inverse>
    ONEBIT_INLINE void butterflies(Complexes* x, Size radix, Size span, Size step) const {
        if (radix == 2) return any_butterflies<inverse>(x, 2, span, step); // constants unroll
        if (radix == 3) return any_butterflies<inverse>(x, 3, span, step);
        if (radix == 5) return any_butterflies<inverse>(x, 5, span, step);
        if (radix != 4) return any_butterflies<inverse>(x, radix, span, step);
        const Scalar* roots = roots_;
        for (Size j = 0; j < span; ++j, ++x) {
            Complexes a = x[0], b = x[span], c = x[2 * span], d = x[3 * span];
            if (!inverse) four<false>(a, b, c, d);
            b = times<inverse>(b, roots[j * step]);
            c = times<inverse>(c, roots[2 * j * step]);
            d = times<inverse>(d, roots[3 * j * step]);
            if (inverse) four<true>(a, b, c, d);
            x[0] = a, x[span] = b, x[2 * span] = c, x[3 * span] = d;
        }
    }

    template <bool inverse>
    ONEBIT_INLINE void any_butterflies(Complexes* x, Size radix, Size span, Size step) const {
        for (Size j = 0; j < span; ++j, ++x) {
            Complexes in[max_radix];
            for (Size q = 0; q < radix; ++q)
                in[q] = inverse ? times<true>(x[q * span], roots_[q * j * step]) : x[q * span];
            for (Size r = 0; r < radix; ++r) {
                Complexes sum = in[0];
                for (Size q = 1, power = r; q < radix; ++q) {
                    sum = sum + times<inverse>(in[q], roots_[power * span * step]);
                    power += power + r < radix ? r : r - radix;
                }
                x[r * span] = inverse ? sum : times(sum, roots_[r * j * step]);
            }
        }
    }

    const Size size_;
    Buffer<Scalar> roots_;
    Size radices_[32];
    int stages_ = 0;
};

// Any size. One with a large prime factor becomes a convolution with a chirp (Bluestein).
class Fft {
public:
    explicit Fft(Size size)
        : size_(size), direct_(MixedRadixFft::serves(size)),
          padded_(direct_ ? 0 : Size(4) << (63 - __builtin_clzll(size))),
          inner_(direct_ ? size : padded_), chirp_(direct_ ? 0 : size), filter_(padded_),
          work_(padded_) {
        if (direct_) return;
        for (Size i = 0; i < size; ++i) {
            chirp_[i] = clockwise(double(i * i % (2 * size)) / (2 * size));
            work_[i] = work_[(padded_ - i) % padded_] = {splat(chirp_[i].re), splat(-chirp_[i].im)};
        }
        inner_.run<false>(work_);
        for (Size i = 0; i < padded_; ++i)
            filter_[i] = {work_[i].re[0] / padded_, work_[i].im[0] / padded_};
    }

    Size bin(Size position) const { return direct_ ? inner_.bin(position) : position; }

    template <bool inverse> void run(Complexes* x) {
        if (direct_) return inner_.run<inverse>(x);
        for (Size i = 0; i < padded_; ++i)
            work_[i] = i < size_ ? times<inverse>(x[i], chirp_[i]) : Complexes{};
        inner_.run<false>(work_);
        for (Size i = 0; i < padded_; ++i) work_[i] = times<inverse>(work_[i], filter_[i]);
        inner_.run<true>(work_);
        for (Size i = 0; i < size_; ++i) x[i] = times<inverse>(work_[i], chirp_[i]);
    }

private:
    const Size size_;
    const bool direct_;
    const Size padded_;
    const MixedRadixFft inner_;
    Buffer<Scalar> chirp_, filter_;
    Buffer<Complexes> work_;
};

} // namespace
} // namespace onebit
