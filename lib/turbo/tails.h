// The cavities take the quantizer's distortion for Gaussian noise. Where there is little real
// noise, a few samples near a threshold decide each vector, and large errors are far more common
// than that. So the LLRs that are reported are those of Student's distribution: a size L becomes f
// ln(1 + L / (f v)), and never more than L. The degrees of freedom f fall with the share of real
// noise, and the variance v rises with the scatter that the vector of all users' symbols shows.
#pragma once

#include "turbo/channel.h"

namespace onebit {
namespace {

// For the vectors of one block and carrier.
class Tails {
public:
    Tails(const Plan& plan, const Samples& samples, const Channel& channel, Size block)
        : plan_(plan), shape_(plan.subcarriers == 1 ? flat : ofdm) {
        const Floats weight = samples.weights[block];
        const Floats real = (samples.noise + channel.error) * weight / (1 + channel.error * weight);
        distortion_ = clamp(1 - real, least_share, 1 - least_share);
        freedom_ = shape_.freedom * sqrt(1 / distortion_ - 1);
    }

    // One user's soft symbols, and the points that were decided on.
    void add(Complexes soft, Floats precision, Complexes point) {
        const Complexes miss = soft - point;
        scatter_ += precision * norm(miss);
        along_ += precision * (miss.re * point.re + miss.im * point.im);
        power_ += precision * norm(point);
    }

    // After all users. With `any_norm`, the LLRs already allow for a gain that the users share.
    void finish(bool any_norm) {
        const Floats by_gain = any_norm ? along_ * along_ / (power_ + tiny) : Floats{};
        const Floats scatter = (scatter_ - gain_excused * by_gain) / float(plan_.users);
        const Floats variance = 1 + distortion_ * (shape_.bias + scatter_weight * scatter);
        slope_ = 1 / (freedom_ * max(variance, splat(least_variance)));
    }

    Floats widen(Floats size) const {
        return plan_.bits == 0 ? size : min(size, freedom_ * log(1 + size * slope_));
    }

private:
    struct Shape {
        float freedom; // where half of the noise is real
        float bias;    // of the variance
    };

    // These were fitted for the least cross-entropy and the right error rate, on simulated
    // links of 1 to 8 users, 8 to 128 antennas and 1 to 3 bits. OFDM averages over many samples,
    // so its tails are lighter.
    static constexpr Shape flat = {10, -1.18f};
    static constexpr Shape ofdm = {37, -0.05f};
    static constexpr float scatter_weight = 0.38f;
    static constexpr float gain_excused = 0.97f;

    static constexpr float least_variance = 0.1f; // a vector can lie on its points by chance
    static constexpr float least_share = 1e-3f;   // keeps the degrees of freedom finite

    const Plan& plan_;
    const Shape shape_;
    Floats distortion_, freedom_;
    Floats scatter_{}, along_{}, power_{}, slope_{};
};

} // namespace
} // namespace onebit
