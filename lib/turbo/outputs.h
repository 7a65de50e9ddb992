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
    // The top bit is set where the real part is negative, and the next one for the imaginary part.
    ONEBIT_INLINE Bits signs(Size t, Size group) const {
        const Complexes y = levels(t, group);
        return (Bits(y.re < 0) & sign_bit) | (Bits(y.im < 0) & sign_bit >> 1);
    }
};

// A frame of signs in the packed form.
struct PackedFrame {
    const std::uint8_t* bytes;
    Size width;

    ONEBIT_INLINE Bits signs(Size t, Size group) const {
        const std::uint8_t* from = bytes + t * width;
        std::uint32_t word = 0;
        for (Size i = 0, place = group * (lanes / 4); i < lanes / 4; ++i, ++place)
            word |= std::uint32_t(from[min(place, width - 1)]) << (24 - 8 * i);
        return (word + Bits{}) << Bits(2 * __builtin_convertvector(lane_numbers(), Ints)) &
               0xc0000000;
    }
};

class Outputs {
public:
    Buffer<Floats> live; // (groups): 1 for an antenna whose output ever changes, else 0
    float live_antennas = 0;
    float level_scale = 1; // from levels to a scale on which the inputs have unit power

    explicit Outputs(const Plan& plan)
        : live(plan.groups), plan_(plan), size_(plan.subcarriers), words_(blocks_of(16, size_)),
          signs_(plan.bits == 1 ? plan.symbols * plan.groups * words_ : 0),
          levels_(plan.bits == 1 ? 0 : plan.symbols * plan.groups * size_), means_(plan.groups),
          variances_(plan.groups), negatives_(2 * plan.groups) {}

    // For one symbol and group: 16 samples a word, from the top bit down; or the levels.
    const Bits* signs(Size s, Size group) const {
        return signs_ + (s * plan_.groups + group) * words_;
    }
    const Complexes* levels(Size s, Size group) const {
        return levels_ + (s * plan_.groups + group) * size_;
    }

    void load(const TurboFrame& frame) {
        const ComplexFrame complex = {frame.levels, plan_.antennas};
        if (frame.packed)
            load_signs(PackedFrame{frame.packed, blocks_of(4, plan_.antennas)});
        else
            plan_.bits == 1 ? load_signs(complex) : load_levels(complex);
        float power = 0;
        live_antennas = 0;
        for (Size group = 0; group < plan_.groups; ++group) {
            const Floats variance = variances_[group];
            const Ints changes = plan_.symbols * size_ < 16 ? ~Ints{} : variance > 0;
            const Ints present = lane_numbers() < float(plan_.antennas - group * lanes);
            live[group] = changes & present ? splat(1) : Floats{};
            means_[group] = means_[group] * live[group];
            live_antennas += sum_tree(live[group]), power += sum_tree(variance * live[group]);
        }
        live_antennas = max(live_antennas, 1.0f);
        level_scale = 1 / __builtin_sqrtf(max(power / live_antennas, 1e-30f));
    }

    // A first guess of each ADC's threshold, from the mean of its output.
    void guess_thresholds(Complexes* thresholds) const {
        const float share = size_ > 1 || pilots_share_the_mean() ? 1 : 0;
        for (Size group = 0; group < plan_.groups; ++group) {
            const Complexes mean = means_[group] * share;
            thresholds[group] = plan_.bits == 1
                                    ? Complexes{inverse_erf(mean.re), inverse_erf(mean.im)}
                                    : mean * level_scale;
        }
    }

private:
    template <class Frame> void load_signs(const Frame frame) {
        const Size size = size_, groups = plan_.groups, words = words_;
        Bits *to = signs_, *negatives = negatives_;
        clear(negatives_, 2 * groups);
        for (Size s = 0; s < plan_.symbols; ++s, to += groups * words)
            for (Size first = 0, start = plan_.starts[s]; first < size; first += 16)
                for (Size group = 0, count = min<Size>(16, size - first); group < groups; ++group) {
                    Bits word{}, re{}, im{};
                    for (Size t = 0; t < count; ++t) {
                        const Bits both = frame.signs(start + first + t, group);
                        word = word << 2 | both >> 30, re += both >> 31, im += both >> 30 & 1;
                    }
                    to[group * words + first / 16] = word << (32 - 2 * count);
                    negatives[2 * group] += re, negatives[2 * group + 1] += im;
                }
        const auto mean = [count = float(plan_.symbols * size)](Bits negative) {
            return (count - 2 * __builtin_convertvector(Ints(negative), Floats)) / count;
        };
        for (Size group = 0; group < groups; ++group) {
            means_[group] = {mean(negatives[2 * group]), mean(negatives[2 * group + 1])};
            variances_[group] = 2 - norm(means_[group]);
        }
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
                    sum = sum + (y - first), power += norm(y - first);
                }
            means_[group] = first + sum * share;
            variances_[group] = power * share - norm(sum * share);
        }
    }

    // Data that are not random, such as zeros, also have a mean on a single carrier. The mean that
    // a threshold makes shows in the pilots as well.
    bool pilots_share_the_mean() const {
        Floats shared{}, own{};
        for (Size group = 0; group < plan_.groups; ++group)
            for (Size s = plan_.training.first; s < plan_.training.end; ++s) {
                const auto sign = [](Bits word) {
                    return Floats((word & sign_bit) | Bits(splat(1)));
                };
                const Complexes y =
                    plan_.bits == 1 ? Complexes{sign(*signs(s, group)), sign(*signs(s, group) << 1)}
                                    : *levels(s, group);
                shared += times<true>(y, means_[group]).re, own += norm(means_[group]);
            }
        return sum_tree(shared) > 0.7f * sum_tree(own);
    }

    // The mean of signs is erf(threshold). This is Winitzki's approximation, with a = 0.147.
    static Floats inverse_erf(Floats mean) {
        const Floats x = min(abs(mean), splat(0.999f)), l = log(1 - x * x);
        const Floats half = 4.3307f + 0.5f * l;
        const Floats size = sqrt(max(sqrt(half * half - l / 0.147f) - half, Floats{}));
        return mean < 0 ? -size : size;
    }

    const Plan& plan_;
    const Size size_, words_;
    Buffer<Bits> signs_;
    Buffer<Complexes> levels_, means_;
    Buffer<Floats> variances_;
    Buffer<Bits> negatives_; // (groups, real and imaginary): counts
};

} // namespace
} // namespace onebit
