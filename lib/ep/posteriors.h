// The two uses of expectation propagation: w under a Gaussian prior, and w from a constellation.
#pragma once

#include "ep/probit.h"

namespace onebit {
namespace {

// One round, so that the caller can learn the prior between rounds.
void gaussian_ep_round(const Batch& batch, const GaussianEp& data) {
    const FlushDenormals flush;
    ProbitEp ep(batch);
    const Size dimension = ep.dimension, sites = 2 * batch.rows;
    Buffer<Floats> variances(dimension), noise(ep.features.rows);
    for (Size first = 0; first < batch.problems; first += lanes) {
        const Size count = min<Size>(lanes, batch.problems - first);
        // Arrays (rows, problems) hold the lanes side by side already.
        const auto read = [&](const float* from, Size rows, Floats* to) {
            for (Size i = 0; i < rows; ++i)
                to[i] = load_some(from + i * batch.problems + first, count);
        };
        const auto write = [&](const Floats* from, float* to) {
            for (Size i = 0; i < sites; ++i)
                store_some(from[i], count, to + i * batch.problems + first);
        };
        gather_signs(batch, first, ep.signs);
        gather(data.prior_precision + first * dimension, count, dimension, ep.prior_precision);
        for (Size i = 0; i < dimension; ++i)
            ep.prior_precision[i] = max(ep.prior_precision[i], splat(1e-9f));
        read(data.noise, batch.rows, noise);
        read(data.site_precision, sites, ep.precision);
        read(data.site_shift, sites, ep.shift);
        ep.update_posterior();
        ep.update_sites([&](Size row) { return max(0.5f * noise[row], splat(1e-12f)); });
        ep.update_posterior();
        write(ep.precision, data.site_precision);
        write(ep.shift, data.site_shift);
        for (Size i = 0; i < dimension; ++i) variances[i] = ep.variance(i);
        scatter(ep.mean, count, dimension, data.mean + first * dimension);
        scatter(variances, count, dimension, data.variance + first * dimension);
    }
}

// Here the prior is itself a site, for the constellation, on each real dimension.
class SymbolEp {
public:
    SymbolEp(const Batch& batch, const Points& points)
        : batch_(batch), points_(points), ep_(batch), dimension_(ep_.dimension),
          noise_(ep_.features.rows), weights_(points.count), results_(4 * dimension_),
          best_(batch.width), kept_(4 * dimension_), kept_best_(batch.width), decided_(dimension_) {
    }

    void run(const DiscreteEp& data) {
        for (Size row = 0; row < ep_.features.rows; ++row)
            noise_[row] = row < batch_.rows ? max(data.noise[row] / 2, 1e-12f) : 1;
        for (Size first = 0; first < batch_.problems; first += lanes) {
            const Size count = min<Size>(lanes, batch_.problems - first);
            gather_signs(batch_, first, ep_.signs);
            start();
            for (int round = 0; round < data.rounds; ++round) {
                ep_.update_sites([&](Size row) { return splat(noise_[row]); });
                ep_.update_posterior();
                if (round + 1 < gaussian_rounds && round + 1 < data.rounds) continue;
                for (Size user = 0; user < batch_.width; ++user) weigh_points(user);
                keep_likeliest(round < gaussian_rounds);
            }
            for (int i = 0; i < 4; ++i)
                scatter(kept_ + i * dimension_, count, dimension_,
                        data.results + (i * batch_.problems + first) * dimension_);
            for (Size lane = 0; lane < count; ++lane)
                for (Size user = 0; user < batch_.width; ++user)
                    data.indices[(first + lane) * batch_.width + user] = kept_best_[user][lane];
        }
    }

private:
    static constexpr int gaussian_rounds = 3;
    static constexpr float damping = 0.3f;

    void start() {
        for (int axis = 0; axis < 2; ++axis) {
            float mean = 0, power = 0;
            for (int i = 0; i < points_.count; ++i) {
                const float value = points_.values[2 * i + axis];
                mean += value / points_.count, power += value * value / points_.count;
            }
            const float precision = 1 / max(power - mean * mean, 1e-3f);
            for (Size i = axis; i < dimension_; i += 2)
                ep_.prior_precision[i] = splat(precision),
                ep_.prior_shift[i] = splat(precision * mean);
        }
        for (Size row = 0; row < ep_.rows; ++row) ep_.precision[row] = ep_.shift[row] = Floats{};
        ep_.update_posterior();
    }

    // With few antennas and little noise, one contrary sign can drive later rounds to a point that
    // the signs rule out. So the result is the last round whose decisions are the likeliest.
    void keep_likeliest(bool first) {
        Ints changed{};
        for (Size user = 0; user < batch_.width; ++user) changed |= best_[user] != kept_best_[user];
        const Floats cost = first || any(changed) ? cost_of_decisions() : kept_cost_;
        const Ints keep = first ? ~Ints{} : ~changed | (cost < kept_cost_);
        kept_cost_ = keep ? cost : kept_cost_;
        for (Size i = 0; i < 4 * dimension_; ++i) kept_[i] = keep ? results_[i] : kept_[i];
        for (Size user = 0; user < batch_.width; ++user)
            kept_best_[user] = keep ? best_[user] : kept_best_[user];
    }

    Floats cost_of_decisions() {
        for (Size i = 0; i < dimension_; ++i)
            for (int lane = 0; lane < lanes; ++lane)
                decided_[i][lane] = points_.values[2 * best_[i / 2][lane] + i % 2];
        Floats sum{};
        for (Size word = 0; word < ep_.features.words; ++word)
            ep_.features.multiply(word, decided_, [&](Size i, Floats z) {
                const float scale = 1 / __builtin_sqrtf(noise_[word * word_rows + i / 2]);
                sum += minus_log_ndtr(times_sign(scale * z, ep_.signs[word] >> i));
            });
        return sum;
    }

    void weigh_points(Size user) {
        Floats* mean = results_ + 2 * user;
        Floats *variance = mean + dimension_, *precision = variance + dimension_;
        Floats* shift = precision + dimension_;
        for (Size axis = 0, i = 2 * user; axis < 2; ++axis, ++i) { // the cavity
            const Floats total = 1 / ep_.variance(i);
            precision[axis] = max(total - ep_.prior_precision[i], Floats{});
            shift[axis] = total * ep_.mean[i] - ep_.prior_shift[i];
        }
        Floats top = splat(-huge), sum{};
        best_[user] = Ints{};
        for (int p = 0; p < points_.count; ++p) {
            const float re = points_.values[2 * p], im = points_.values[2 * p + 1];
            weights_[p] =
                re * (shift[0] - re / 2 * precision[0]) + im * (shift[1] - im / 2 * precision[1]);
            best_[user] = weights_[p] > top ? p + Ints{} : best_[user];
            top = max(weights_[p], top);
        }
        for (int p = 0; p < points_.count; ++p)
            sum += weights_[p] = exp_negative(weights_[p] - top);
        const Floats scale = 1 / sum;
        for (Size axis = 0, i = 2 * user; axis < 2; ++axis, ++i) {
            Floats first{}, second{};
            for (int p = 0; p < points_.count; ++p) {
                const float value = points_.values[2 * p + axis];
                first += value * weights_[p], second += value * value * weights_[p];
            }
            mean[axis] = first * scale;
            variance[axis] = max(second * scale - mean[axis] * mean[axis], Floats{});
            // A site may not be so sure that single precision loses the cavity beside it.
            const Floats total = min(1 / (variance[axis] + 1e-9f), 100 * (precision[axis] + 1));
            const Floats site = total - precision[axis];
            const Floats step = site > 0 ? splat(damping) : Floats{};
            ep_.prior_precision[i] += step * (site - ep_.prior_precision[i]);
            ep_.prior_shift[i] += step * (total * mean[axis] - shift[axis] - ep_.prior_shift[i]);
        }
    }

    const Batch batch_;
    const Points points_;
    ProbitEp ep_;
    const Size dimension_;
    Buffer<float> noise_;
    Buffer<Floats> weights_, results_;
    Buffer<Ints> best_;
    Buffer<Floats> kept_;
    Buffer<Ints> kept_best_;
    Buffer<Floats> decided_;
    Floats kept_cost_{};
};

void discrete_ep(const Batch& batch, const Points& points, const DiscreteEp& data) {
    const FlushDenormals flush;
    SymbolEp(batch, points).run(data);
}

} // namespace
} // namespace onebit
