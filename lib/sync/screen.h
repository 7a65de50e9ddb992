// What lookup.h computes, roughly, through FFTs (overlap-save) with one antenna in each lane. For
// long marks it is many times faster, but its errors depend on where the stream was cut.
#pragma once

#include "sync/integers.h"

namespace onebit {
namespace {

// Transforms of 2^n or 3 * 2^n points, unscaled, on 16-bit integers or floats. The spectrum of 2^n
// points is in bit-reversed order; that of 3 * 2^n is three of those, by the bin modulo 3.
template <class Vector> struct ScreenFft {
    typedef Parts<Vector> Point;

    static ONEBIT_INLINE Uint16s scaled(Uint16s x, std::int32_t by) {
        return times_fraction(x, Uint16s(Ints{} + by));
    }
    static ONEBIT_INLINE Floats scaled(Floats x, std::int32_t by) {
        return x * Floats(Ints{} + by);
    }
    static ONEBIT_INLINE Point plus(Point a, Point b) { return {a.re + b.re, a.im + b.im}; }
    static ONEBIT_INLINE Point minus(Point a, Point b) { return {a.re - b.re, a.im - b.im}; }

    template <bool conjugate> static ONEBIT_INLINE Point times(Point a, const Factor& b) {
        if (conjugate)
            return {scaled(a.re, b.re) + scaled(a.im, b.im),
                    scaled(a.im, b.re) - scaled(a.re, b.im)};
        return {scaled(a.re, b.re) - scaled(a.im, b.im), scaled(a.im, b.re) + scaled(a.re, b.im)};
    }

    template <bool inverse> static ONEBIT_INLINE void four(Point& a, Point& b, Point& c, Point& d) {
        const Point even = plus(a, c), odd = plus(b, d), low = minus(a, c);
        const Point high = inverse ? minus(d, b) : minus(b, d);
        a = plus(even, odd);
        b = {low.re + high.im, low.im - high.re};
        c = minus(even, odd);
        d = {low.re - high.im, low.im + high.re};
    }

    static bool is_power_of_four(Size size) { return __builtin_ctzll(size) % 2 == 0; }

    // `roots[step]` turns by one part in `size`.
    static void forward(Point* x, Size size, const Factor* roots, Size step = 1) {
        const Size radix = size % 3 == 0 ? 3 : is_power_of_four(size) ? 4 : 2;
        const Size span = radix == 3 ? size / 3 : radix == 4 ? size / 4 : size / 2;
        if (size == 16) {
            forward_fours(x, 4, roots, step);
            for (Size i = 0; i < 16; i += 4) forward_four<false>(x + i, 1, roots, 0);
            return;
        }
        if (radix == 4) forward_fours(x, span, roots, step);
        if (radix == 3) forward_threes(x, span, roots);
        for (Size j = 0; radix == 2 && j < span; ++j) {
            const Point a = x[j], b = x[j + span];
            x[j] = plus(a, b);
            x[j + span] = times<false>(minus(a, b), roots[j * step]);
        }
        for (Size i = 0; i < size; i += span) forward(x + i, span, roots, step * radix);
    }

    template <bool turned>
    static ONEBIT_INLINE void forward_four(Point* x, Size span, const Factor* roots, Size turn) {
        Point a = x[0], b = x[span], c = x[2 * span], d = x[3 * span];
        four<false>(a, b, c, d);
        x[0] = a;
        x[span] = turned ? times<false>(c, roots[2 * turn]) : c;
        x[2 * span] = turned ? times<false>(b, roots[turn]) : b;
        x[3 * span] = turned ? times<false>(d, roots[3 * turn]) : d;
    }

    static ONEBIT_INLINE void forward_fours(Point* x, Size span, const Factor* roots, Size step) {
        forward_four<false>(x, span, roots, 0);
        for (Size j = 1; j < span; ++j) forward_four<true>(x + j, span, roots, j * step);
    }

    static void forward_threes(Point* x, Size span, const Factor* roots) {
        const Factor third = roots[span];
        for (Size j = 0; j < span; ++j, ++x) {
            const Point a = x[0], sum = plus(x[span], x[2 * span]);
            const Point difference = minus(x[span], x[2 * span]);
            const Point middle = plus(a, {scaled(sum.re, third.re), scaled(sum.im, third.re)});
            const Vector re = scaled(difference.im, third.im), im = scaled(difference.re, third.im);
            x[0] = plus(a, sum);
            x[span] = times<false>({middle.re - re, middle.im + im}, roots[j]);
            x[2 * span] = times<false>({middle.re + re, middle.im - im}, roots[2 * j]);
        }
    }

    // One filter's bins, and where they lie in the spectrum.
    struct Filtered {
        const Point* spectrum;
        const std::int32_t* sources;
        const Factor* filter;

        ONEBIT_INLINE Point operator[](Size i) const {
            return times<false>(spectrum[sources[i]], filter[i]);
        }
    };

    template <bool turned, class Take>
    static ONEBIT_INLINE void inverse_four(const Point* x, Size j, Size span, const Factor* roots,
                                           Size turn, Take take) {
        Point a = x[j], b = x[j + 2 * span], c = x[j + span], d = x[j + 3 * span];
        if (turned) {
            b = times<true>(b, roots[turn]);
            c = times<true>(c, roots[2 * turn]);
            d = times<true>(d, roots[3 * turn]);
        }
        four<true>(a, b, c, d);
        take(j, a);
        take(j + span, b);
        take(j + 2 * span, c);
        take(j + 3 * span, d);
    }

    template <class Take>
    static ONEBIT_INLINE void inverse_fours(const Point* x, Size span, const Factor* roots,
                                            Size step, Take take) {
        inverse_four<false>(x, 0, span, roots, 0, take);
        for (Size j = 1; j < span; ++j) inverse_four<true>(x, j, span, roots, j * step, take);
    }

    // Of `size` bins from `first` on, for a power of four from 16 on.
    static void inverse(const Filtered& all_bins, Size first, Point* work, Size size,
                        const Factor* roots, Size step) {
        if (size > 64) {
            for (Size i = 0; i < size; i += size / 4)
                inverse(all_bins, first + i, work, size / 4, roots, 4 * step);
        } else {
            const Filtered bins = all_bins;
            for (Size i = first; i < first + size; i += 4) {
                Point a = bins[i], b = bins[i + 2], c = bins[i + 1], d = bins[i + 3];
                four<true>(a, b, c, d);
                work[i] = a;
                work[i + 1] = b;
                work[i + 2] = c;
                work[i + 3] = d;
            }
            for (Size i = 0; size == 64 && i < 64; i += 16)
                inverse_in_place(work + first + i, 4, roots, 4 * step);
        }
        inverse_in_place(work + first, size / 4, roots, step);
    }

    static ONEBIT_INLINE void inverse_in_place(Point* x, Size span, const Factor* roots,
                                               Size step) {
        inverse_fours(x, span, roots, step, [x](Size i, Point value) { x[i] = value; });
    }

    static ONEBIT_INLINE Floats energy(Parts<Floats> x) { return x.re * x.re + x.im * x.im; }
    static ONEBIT_INLINE Floats energy(Parts<Uint16s> x) {
        return to_floats(pair_squares(x.re) + pair_squares(x.im));
    }

    // Adds the energies of the first `count` points of the inverse transform to `sums`.
    static void add_energies(const Filtered& bins, Point* x, Size size, const Factor* roots,
                             Size count, Floats* sums) {
        const Size radix = is_power_of_four(size) ? 4 : 2, span = size / radix;
        const auto add = [=](Size i, Point value) {
            if (i < count) sums[i] += energy(value);
        };
        for (Size i = 0; i < size; i += span) inverse(bins, i, x, span, roots, radix);
        if (radix == 4) return inverse_fours(x, span, roots, 1, add);
        for (Size j = 0; j < span; ++j) {
            const Point a = x[j], b = times<true>(x[j + span], roots[j]);
            add(j, plus(a, b));
            add(j + span, minus(a, b));
        }
    }
};

template <class Vector>
void screen_with(const SignStream& stream, const MarkPlan& mark, Size first, Size count,
                 float* energies) {
    typedef ScreenFft<Vector> Transform;
    const ScreenPlan& plan = mark.screen;
    const Size step = (plan.size - mark.items) / 3 * 3, points = step * plan.kept / plan.size;
    Buffer<Parts<Vector>> spectrum(plan.size), work(plan.kept);
    Buffer<Floats> sums(points + lanes);
    Buffer<float> sampled(points + lanes);
    for (Size done = 0; done < count; done += step) {
        std::memset(sums, 0, points * sizeof(Floats));
        for (Size antenna = 0; antenna < stream.antennas; antenna += SignReader<Vector>::antennas) {
            const SignReader<Vector> read(stream, antenna, plan.amplitude);
            Parts<Vector>* const x = spectrum;
            const Size at = first + done, items = min(plan.size, stream.items - at);
            for (Size t = 0; t < items; ++t) x[t] = read(at + t);
            for (Size t = items; t < plan.size; ++t) x[t] = Parts<Vector>{};
            Transform::forward(x, plan.size, plan.roots);
            for (Size k = 0; k < mark.rank; ++k)
                Transform::add_energies({x, plan.sources, plan.filters + k * plan.kept}, work,
                                        plan.kept, plan.kept_roots, points, sums);
        }
        for (Size i = 0; i < points; i += lanes)
            store_as(sum_each(sums + i) * plan.unit, sampled + i);
        float* const to = energies + done;
        const Size wanted = min(step, count - done);
        if (plan.kept == plan.size)
            std::memcpy(to, sampled, wanted * sizeof(float));
        else // two points stand for three positions
            for (Size t = 0, i = 0; t < wanted; t += 3, i += 2) {
                to[t] = sampled[i];
                to[t + 1] = 0.25f * sampled[i] + 0.75f * sampled[i + 1];
                to[t + 2] = 0.75f * sampled[i + 1];
                if (t || done) to[t - 1] += 0.25f * sampled[i];
            }
    }
}

// As LookupCorrelator::run, and writes up to two more. With two thirds of the bins only sums over
// several positions are right, and the last energy is too low.
inline void screen(const SignStream& stream, const MarkPlan& mark, Size first, Size count,
                   float* energies) {
    if (mark.screen.size <= most_short_bins)
        screen_with<Uint16s>(stream, mark, first, count, energies);
    else
        screen_with<Floats>(stream, mark, first, count, energies);
}

inline double screen_cycles_per_position(const MarkPlan& mark, Size antennas) {
    const ScreenPlan& plan = mark.screen;
    const Size vectors = blocks_of(plan.size <= most_short_bins ? short_lanes : lanes, antennas);
    constexpr double cycles_per_point = 18;
    return cycles_per_point * vectors * (plan.size + mark.rank * plan.kept) /
           (plan.size - mark.items);
}

} // namespace
} // namespace onebit
