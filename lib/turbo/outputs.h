// One frame of the ADCs' outputs, with antennas in the lanes, and what they show at first sight.
#pragma once

#include "turbo/plan.h"

namespace onebit {
namespace {

// A frame (items, antennas) of complex numbers.
struct ComplexFrame {
    const float* values;
    Size antennas;

    ONEBIT_INLINE Complexes levels(Size t, Size group) const {
        return load_complexes(values + 2 * (t * antennas + group * lanes),
                              antennas - group * lanes);
    }
    // A function of the item. It sets bit 1 where the real part is negative, and bit 0 for the
    // imaginary part.
    auto sign_reader(Size group) const {
        return [*this, group](Size t) ONEBIT_INLINE_LAMBDA {
            const Complexes y = levels(t, group);
            return (Bits(y.re < 0) & 2) | (Bits(y.im < 0) & 1);
        };
    }
};

// A frame of signs in the packed form. A group's are read from a window of bytes in each item.
template <class Window> struct PackedFrame {
    const std::uint8_t* bytes;
    Size width;
    Window window; // four bytes, or all of a narrower item

    auto sign_reader(Size group) const {
        const Size first = min(group * lanes / 4, width - window);
        const Ints antenna =
            __builtin_convertvector(lane_numbers(), Ints) + int(group * lanes - 4 * first);
        const Bits shifts = Bits(2 * (antenna ^ 3)) & 31;
        return [shifts, from = bytes + first, stride = width, size = window](Size t)
                   ONEBIT_INLINE_LAMBDA {
                       std::uint32_t word = 0;
                       std::memcpy(&word, from + t * stride, size);
                       if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__) word = __builtin_bswap32(word);
                       return (word + Bits{}) >> shifts & 3;
                   };
    }
};

// How many of the even bits are set.
ONEBIT_INLINE Ints count_even_bits(Bits word) {
    word = (word & 0x11111111) + (word >> 2 & 0x11111111);
    word = (word + (word >> 4)) & 0x0f0f0f0f;
    return Ints(word * 0x01010101 >> 24);
}

// How many real and imaginary parts are negative, among `size` samples in words of 16.
template <class Count> ONEBIT_INLINE Complexes count_negatives(const Bits* words, Count size) {
    Ints re{};
    Ints im{};
    for (Size i = 0; i < blocks_of(16, size); ++i) {
        re += size == 1 ? Ints(words[i] >> 31) : count_even_bits(words[i] >> 1);
        im += size == 1 ? Ints(words[i] >> 30 & 1) : count_even_bits(words[i]);
    }
    return {__builtin_convertvector(re, Floats), __builtin_convertvector(im, Floats)};
}

class Outputs {
public:
    Buffer<Floats> live; // (groups): 1 for an antenna whose output ever changes, else 0
    float live_antennas = 0;
    bool uneven = false; // whether the antennas' levels have cells of different widths
    Buffer<Floats> level_scales; // (groups): from levels to inputs of unit power
    Buffer<Floats> top_levels;   // (groups): 2^bits - 1, which is 0 for full resolution

    explicit Outputs(const Plan& plan)
        : live(plan.groups), level_scales(plan.groups), top_levels(plan.groups), plan_(plan),
          size_(plan.subcarriers), words_(blocks_of(16, size_)),
          signs_(plan.bits == 1 ? plan.symbols * plan.groups * words_ : 0),
          levels_(plan.bits == 1 ? 0 : plan.symbols * plan.groups * size_), means_(plan.groups),
          variances_(plan.groups) {
        for (Size n = 0; n < plan.antennas; ++n)
            top_levels[n / lanes][n % lanes] = (1 << plan.antenna_bits[n]) - 1;
    }

    // For one symbol and group: 16 samples a word, from the top bit down; or the levels.
    const Bits* signs(Size s, Size group) const {
        return signs_ + (s * plan_.groups + group) * words_;
    }
    const Complexes* levels(Size s, Size group) const {
        return levels_ + (s * plan_.groups + group) * size_;
    }

    void load(const TurboFrame& frame) {
        uneven = frame.level_scales && plan_.bits != 1;
        const ComplexFrame complex = {frame.levels, plan_.antennas};
        const Size width = blocks_of(4, plan_.antennas);
        if (frame.packed && width >= 4)
            load_signs(PackedFrame<Constant<4>>{frame.packed, width, {}});
        else if (frame.packed)
            load_signs(PackedFrame<Size>{frame.packed, width, width});
        else if (plan_.bits == 1)
            load_signs(complex);
        else
            load_levels(complex);
        float power = 0;
        live_antennas = 0;
        for (Size group = 0; group < plan_.groups; ++group) {
            const Floats variance = variances_[group];
            const Ints changes = plan_.symbols * size_ < fewest_to_judge ? ~Ints{} : variance > 0;
            const Ints present = lane_numbers() < float(plan_.antennas - group * lanes);
            live[group] = changes & present ? splat(1) : Floats{};
            means_[group] = means_[group] * live[group];
            live_antennas += sum_tree(live[group]);
            power += sum_tree(variance * live[group]);
        }
        live_antennas = max(live_antennas, 1.0f);
        const float common = 1 / __builtin_sqrtf(max(power / live_antennas, 1e-30f));
        for (Size group = 0; group < plan_.groups; ++group) level_scales[group] = splat(common);
        for (Size n = 0; frame.level_scales && n < plan_.antennas; ++n)
            level_scales[n / lanes][n % lanes] = frame.level_scales[n];
    }

    // A first guess of each ADC's threshold, from the mean of its output.
    void guess_thresholds(Complexes* thresholds) const {
        const float share = size_ > 1 || pilots_share_the_mean() ? 1 : 0;
        for (Size group = 0; group < plan_.groups; ++group) {
            const Complexes mean = means_[group] * share;
            thresholds[group] = plan_.bits == 1
                                    ? Complexes{inverse_erf(mean.re), inverse_erf(mean.im)}
                                    : mean * level_scales[group];
        }
        if (size_ == 1 ? plan_.bits == 1 : plan_.carriers[0] < 0) return;
        // Data on the middle carrier have a mean too, and a guess from that would cancel them.
        Floats power{};
        for (Size group = 0; group < plan_.groups; ++group) power += norm(thresholds[group]);
        if (sum_tree(power) * plan_.symbols * plan_.band_size > most_chance_mean * live_antennas)
            return;
        for (Size group = 0; group < plan_.groups; ++group) thresholds[group] = Complexes{};
    }

private:
    static constexpr Size fewest_to_judge = 16;  // fewer samples may all be alike by chance
    static constexpr float most_chance_mean = 8; // times its expected power: 1 in 3,000 is larger
    // A threshold shows in the pilots in full, and the data's mean not at all. Taking the data for
    // a threshold does the more harm, so this lies above a half.
    static constexpr float least_shared_mean = 0.7f;

    template <class Frame> void load_signs(const Frame frame) {
        with_small_count<1>(size_, [&](auto size) {
            for (Size group = 0; group < plan_.groups; ++group) load_signs(frame, group, size);
        });
    }

    template <class Frame, class Count> void load_signs(const Frame frame, Size group, Count size) {
        const Size words = blocks_of(16, size);
        const Size stride = plan_.groups * words;
        const Size symbols = plan_.symbols;
        const std::int32_t* starts = plan_.starts;
        Bits* to = signs_ + group * words;
        const auto signs_of = frame.sign_reader(group);
        Complexes negatives{};
        for (Size s = 0; s < symbols; ++s, to += stride) {
            for (Size first = 0; first < size; first += 16) {
                const Size count = min<Size>(16, size - first);
                Bits word{};
                for (Size t = 0; t < count; ++t) word = word << 2 | signs_of(starts[s] + first + t);
                to[first / 16] = word << (32 - 2 * count);
            }
            negatives = negatives + count_negatives(to, size);
        }
        const float count = symbols * size;
        means_[group] = {(count - 2 * negatives.re) / count, (count - 2 * negatives.im) / count};
        variances_[group] = 2 - norm(means_[group]);
    }

    void load_levels(const ComplexFrame frame) {
        const float share = 1.0f / (plan_.symbols * size_);
        for (Size group = 0; group < plan_.groups; ++group) {
            const Complexes first = frame.levels(plan_.starts[0], group);
            Complexes sum{};
            Floats power{};
            for (Size s = 0; s < plan_.symbols; ++s)
                for (Size t = 0; t < size_; ++t) {
                    const Complexes y = frame.levels(plan_.starts[s] + t, group);
                    levels_[(s * plan_.groups + group) * size_ + t] = y;
                    sum = sum + (y - first);
                    power += norm(y - first);
                }
            means_[group] = first + sum * share;
            variances_[group] = power * share - norm(sum * share);
        }
    }

    // Data that are not random, such as zeros, also have a mean on a single carrier. The mean that
    // a threshold makes shows in the pilots as well.
    bool pilots_share_the_mean() const {
        Floats shared{};
        Floats own{};
        for (Size group = 0; group < plan_.groups; ++group)
            for (Size s = plan_.training.first; s < plan_.training.end; ++s) {
                const auto sign = [](Bits word) {
                    return Floats((word & sign_bit) | Bits(splat(1)));
                };
                const Complexes y =
                    plan_.bits == 1 ? Complexes{sign(*signs(s, group)), sign(*signs(s, group) << 1)}
                                    : *levels(s, group);
                shared += times<true>(y, means_[group]).re;
                own += norm(means_[group]);
            }
        return sum_tree(shared) > least_shared_mean * sum_tree(own);
    }

    // The mean of signs is erf(threshold). This is Winitzki's approximation, with a = 0.147.
    static Floats inverse_erf(Floats mean) {
        const Floats x = min(abs(mean), splat(0.999f));
        const Floats l = log(1 - x * x);
        const Floats half = 4.3307f + 0.5f * l;
        const Floats size = sqrt(max(sqrt(half * half - l / 0.147f) - half, Floats{}));
        return mean < 0 ? -size : size;
    }

    const Plan& plan_;
    const Size size_, words_;
    Buffer<Bits> signs_;
    Buffer<Complexes> levels_, means_;
    Buffer<Floats> variances_;
};

} // namespace
} // namespace onebit
