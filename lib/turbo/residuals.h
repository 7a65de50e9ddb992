// What the fit leaves of the samples. Noise is independent from one antenna to the next, so a
// direction that stands out in it is a signal that the model lacks.
#pragma once

#include "turbo/channel.h"

namespace onebit {
namespace {

class Residuals {
public:
    float power = 0; // of the strongest direction above the others, at one antenna

    explicit Residuals(const Plan& plan) : plan_(plan) {}

    // Finds the strongest direction, and returns its eigenvalue over the most that chance gives.
    // The symbols' estimates have taken `spent` of each cell's dimensions.
    float measure(const Samples& samples, const Channel& channel, Span span, const Complexes* sent,
                  float spent) {
        const float weight = gather(samples, channel, span, sent);
        const float antennas = samples.live_antennas;
        const float share_kept = float(cells_) / ((span.end - span.first) * plan_.subcarriers);
        const float free_cells = cells_ - channel.freedom * share_kept;
        const float dimensions = antennas - 1 - spent;
        power = 0;
        if (free_cells < fewest_cells || dimensions < fewest_dimensions) return 0;
        const float root = 1 + __builtin_sqrtf(antennas / free_cells);
        const float energy = equalise(samples);
        float ratio = 0;
        for (int step = 1; step <= most_steps; ++step) {
            const float largest = iterate();
            const float others = max(antennas - largest, tiny) / dimensions;
            ratio = largest / (others * root * root);
            power = (largest - others) / antennas * energy / (antennas * weight);
            if (step >= least_steps && ratio < 1) break;
        }
        return ratio;
    }

    // One cell's residual along that direction.
    Scalar along(const Samples& samples, const Channel& channel, const Complexes* sent, Size s,
                 Size position) {
        subtract(samples, channel, sent, s, position, next_);
        return project(next_);
    }

private:
    static constexpr Size most_cells = 2048;         // more would only show what does no harm
    static constexpr float fewest_cells = 8;         // below this the bound on chance fails
    static constexpr float fewest_dimensions = 0.5f; // to compare the strongest with
    static constexpr int least_steps = 2;            // by then a signal that matters shows
    static constexpr int most_steps = 6;             // the rounds refine the direction anyway

    ONEBIT_INLINE void subtract(const Samples& samples, const Channel& channel,
                                const Complexes* sent, Size s, Size position, Complexes* to) const {
        const Size groups = groups_;
        const Compact* r = samples.linear(position) + s * groups;
        for (Size group = 0; group < groups; ++group) to[group] = r[group]();
        const Size c = plan_.carriers[position];
        if (c < 0) return;
        const Complexes* h = channel.response(c);
        for (Size term = 0; term < channel.terms; ++term) {
            const float time = term ? by_symbol(plan_.drift_times, s) : 1;
            Lane x(sent + plan_.cell(s / lanes, 0, c), s % lanes);
            for (Size k = 0; k < plan_.users; ++k, h += groups, x += plan_.band_size) {
                const Scalar value = {x[0].re * time, x[0].im * time};
                for (Size group = 0; group < groups; ++group)
                    to[group] = minus_times(to[group], h[group], value);
            }
        }
    }

    // Keeps cells from all over the span, each times the root of its weight. Returns the weights'
    // sum.
    float gather(const Samples& samples, const Channel& channel, Span span, const Complexes* sent) {
        const Size symbols = span.end - span.first;
        const Size stride = blocks_of(most_cells, symbols * plan_.subcarriers);
        float total = tiny;
        cells_ = 0;
        clear(scales_, groups_);
        for (Size position = 0; position < plan_.subcarriers; ++position)
            for (Size s = span.first + position % stride; s < span.end; s += stride) {
                if (cells_ == capacity_) return total;
                Complexes* own = errors_ + cells_++ * groups_;
                subtract(samples, channel, sent, s, position, own);
                const float weight = by_symbol(samples.weights, s);
                const float root = __builtin_sqrtf(weight);
                for (Size group = 0; group < groups_; ++group) {
                    own[group] = own[group] * root;
                    scales_[group] += norm(own[group]);
                }
                total += weight;
            }
        return total;
    }

    // Each antenna is to count alike, or a noisy one would be a direction. The search begins at the
    // strongest cell. Returns the energy at all antennas.
    float equalise(const Samples& samples) {
        Floats energy{};
        for (Size group = 0; group < groups_; ++group) {
            energy += scales_[group] * samples.live[group];
            scales_[group] = samples.live[group] / sqrt(scales_[group] + tiny);
        }
        Size strongest = 0;
        float most = 0;
        for (Size cell = 0; cell < cells_; ++cell) {
            Floats sum{};
            for (Size group = 0; group < groups_; ++group)
                sum += norm(errors_[cell * groups_ + group] * scales_[group]);
            const float own = sum_tree(sum);
            strongest = own > most ? cell : strongest;
            most = max(most, own);
        }
        point_along(errors_ + strongest * groups_);
        return sum_tree(energy);
    }

    // Returns the length of the equalised vector.
    float point_along(const Complexes* vector) {
        Floats sum{};
        for (Size group = 0; group < groups_; ++group) sum += norm(vector[group] * scales_[group]);
        const float length = __builtin_sqrtf(sum_tree(sum)) + tiny;
        for (Size group = 0; group < groups_; ++group)
            filter_[group] = vector[group] * scales_[group] * (1 / length) * scales_[group];
        return length;
    }

    ONEBIT_INLINE Scalar project(const Complexes* error) const {
        Complexes sum{};
        for (Size group = 0; group < groups_; ++group)
            sum = plus_times<true>(sum, error[group], filter_[group]);
        return {sum_tree(sum.re), sum_tree(sum.im)};
    }

    // A step of the power method on the antennas' correlation matrix. Returns the eigenvalue.
    float iterate() {
        const Size groups = groups_;
        clear(next_, groups);
        Complexes* next = next_;
        const Complexes* error = errors_;
        for (Size cell = 0; cell < cells_; ++cell, error += groups) {
            const Scalar value = project(error);
            for (Size group = 0; group < groups; ++group)
                next[group] = plus_times<true>(next[group], error[group], value);
        }
        return point_along(next);
    }

    const Plan& plan_;
    const Size groups_ = plan_.groups;
    const Size capacity_ = min(plan_.symbols * plan_.subcarriers, 2 * most_cells);
    Size cells_ = 0;
    Buffer<Complexes> errors_{capacity_ * groups_};
    Buffer<Floats> scales_{groups_};    // they give each antenna's errors unit energy
    Buffer<Complexes> filter_{groups_}; // the direction, times the scales
    Buffer<Complexes> next_{groups_};
};

} // namespace
} // namespace onebit
