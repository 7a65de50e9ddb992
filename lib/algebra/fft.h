// An unscaled FFT of any size, in place, with one sequence in each lane.
//
// The spectrum is left in digit-reversed order, which bin() describes; whoever works bin by bin
// has no need to sort it.
#pragma once

#include "simd/complexes.h"
#include "simd/unrolling.h"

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

    // Powers of two come last, and end in two fours: the many small transforms at the end need
    // the fastest butterflies.
    static Size radix_of(Size size) {
        const int twos = __builtin_ctzll(size);
        const Size odd = size >> twos;
        if (odd == 1) return twos % 2 == 0 ? 4 : twos == 1 || twos == 5 ? 2 : 8;
        Size factor = 3;
        while (odd % factor) factor += 2;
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
        Size bin = 0;
        Size weight = 1;
        Size span = size_;
        for (int stage = 0; stage < stages_; weight *= radices_[stage++]) {
            span /= radices_[stage];
            bin += position / span * weight;
            position %= span;
        }
        return bin;
    }

private:
    static constexpr float root_half = 0.70710678f;

    // Depth first, so that the small transforms stay in the cache. `step` is size_ / size.
    template <bool inverse> void transform(Complexes* x, Size size, Size step, int stage) const {
        if (size == 16) return sixteens<inverse>(x, 16);
        const Size radix = radices_[stage];
        const Size span = size / radix;
        if (!inverse) butterflies<false>(x, radix, span, step);
        if (span == 16)
            sixteens<inverse>(x, size);
        else if (span > 1)
            for (Size i = 0; i < size; i += span)
                transform<inverse>(x + i, span, step * radix, stage + 1);
        if (inverse) butterflies<true>(x, radix, span, step);
    }

    // x turned clockwise by so many sixteenths of a turn, or back for the inverse.
    template <bool inverse> static ONEBIT_INLINE Complexes turned(Complexes x, int sixteenths) {
        constexpr float cosine = 0.92387953f;
        constexpr float sine = 0.38268343f;
        switch (sixteenths) {
        case 0:
            return x;
        case 1:
            return times<inverse>(x, Scalar{cosine, -sine});
        case 2:
            return times<inverse>(x, Scalar{root_half, -root_half});
        case 3:
            return times<inverse>(x, Scalar{sine, -cosine});
        case 4:
            return inverse ? Complexes{-x.im, x.re} : Complexes{x.im, -x.re};
        case 6:
            return times<inverse>(x, Scalar{-root_half, -root_half});
        default:
            return times<inverse>(x, Scalar{-cosine, sine}); // 9
        }
    }

    // The DFT of 2, 4 or 8 values, in place and in order.
    template <bool inverse, int radix> static ONEBIT_INLINE void small_dft(Complexes* x) {
        if constexpr (radix > 1) {
            constexpr int half = radix / 2;
            Complexes even[half];
            Complexes odd[half];
            ONEBIT_UNROLL
            for (int i = 0; i < half; ++i) {
                even[i] = x[2 * i];
                odd[i] = x[2 * i + 1];
            }
            small_dft<inverse, half>(even);
            small_dft<inverse, half>(odd);
            ONEBIT_UNROLL
            for (int i = 0; i < half; ++i) {
                const int sixteenths = 16 / radix * i;
                Complexes other = sixteenths < 4 ? odd[i] : turned<inverse>(odd[i], 4);
                float scale = 1;
                if (sixteenths % 4) { // an eighth of a turn, whose scale joins the sums below
                    other = other + turned<inverse>(other, 4);
                    scale = root_half;
                }
                x[i] = even[i] + other * scale;
                x[half + i] = even[i] - other * scale;
            }
        }
    }

    // One butterfly, on values `span` apart. twiddle(value, q) turns the q-th of its outputs.
    template <bool inverse, int radix, class Twiddle>
    static ONEBIT_INLINE void butterfly(Complexes* x, Size span, Twiddle twiddle) {
        Complexes values[radix];
        ONEBIT_UNROLL
        for (int q = 0; q < radix; ++q)
            values[q] = inverse && q ? twiddle(x[q * span], q) : x[q * span];
        small_dft<inverse, radix>(values);
        ONEBIT_UNROLL
        for (int q = 0; q < radix; ++q)
            x[q * span] = !inverse && q ? twiddle(values[q], q) : values[q];
    }

    // The last two stages, for `count` values, with their twiddles as constants.
    template <bool inverse> static void sixteens(Complexes* x, Size count) {
        for (const Complexes* end = x + count; x < end; x += 16) {
            if (inverse) fours<true>(x);
            ONEBIT_UNROLL
            for (int j = 0; j < 4; ++j)
                butterfly<inverse, 4>(x + j, 4, [j](Complexes value, int q) ONEBIT_INLINE_LAMBDA {
                    return turned<inverse>(value, j * q);
                });
            if (!inverse) fours<false>(x);
        }
    }

    template <bool inverse> static ONEBIT_INLINE void fours(Complexes* x) {
        ONEBIT_UNROLL
        for (int i = 0; i < 16; i += 4) small_dft<inverse, 4>(x + i);
    }

    template <bool inverse>
    ONEBIT_INLINE void butterflies(Complexes* x, Size radix, Size span, Size step) const {
        if (radix == 2) return even_butterflies<inverse, 2>(x, span, step);
        if (radix == 4) return even_butterflies<inverse, 4>(x, span, step);
        if (radix == 8) return even_butterflies<inverse, 8>(x, span, step);
        if (radix == 3) return odd_butterflies<inverse>(x, 3, span, step); // constants unroll
        if (radix == 5) return odd_butterflies<inverse>(x, 5, span, step);
        odd_butterflies<inverse>(x, radix, span, step);
    }

    template <bool inverse, int radix>
    void even_butterflies(Complexes* x, Size span, Size step) const {
        const Scalar* roots = roots_;
        for (Size j = 0; j < span; ++j)
            butterfly<inverse, radix>(x + j, span,
                                      [=](Complexes value, int q) ONEBIT_INLINE_LAMBDA {
                                          return times<inverse>(value, roots[q * j * step]);
                                      });
    }

    template <bool inverse>
    ONEBIT_INLINE void odd_butterflies(Complexes* x, Size radix, Size span, Size step) const {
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
