// Other signals on the air. Each is one more user, with no pilots and Gaussian symbols in every
// cell. Their variance is a factor for each carrier times one for each symbol, both learned, which
// serves noise, tones, pulses and chirps alike.
#pragma once

#include "turbo/residuals.h"
#include "turbo/users.h"

namespace onebit {
namespace {

class Interferers {
public:
    Size count = 0; // they are the users from `plan.senders` on; the others there send nothing

    explicit Interferers(const Plan& plan) : plan_(plan) {}

    bool has_room() const { return count < plan_.interferers; }

    // One more, whose first symbols are the residuals along their strongest direction.
    void add(Residuals& residuals, const Samples& samples, Channel& channel, Span span,
             const Complexes* sent, Users& users) {
        const Size k = plan_.senders + count;
        float energy = tiny;
        for (Size s = span.first; s < span.end; ++s)
            for (Size c = 0; c < band_; ++c) {
                const Scalar own = residuals.along(samples, channel, sent, s, plan_.positions[c]);
                const Scalar delay = plan_.delay[c]; // which the symbols meet on their way
                Complexes& mean = users.means[plan_.cell(s / lanes, k, c)];
                mean.re[s % lanes] = own.re * delay.re + own.im * delay.im;
                mean.im[s % lanes] = own.im * delay.re - own.re * delay.im;
                energy += own.re * own.re + own.im * own.im;
            }
        const float scale = __builtin_sqrtf((span.end - span.first) * band_ / energy);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            for (Size c = 0, cell = plan_.cell(block, k, 0); c < band_; ++c, ++cell)
                users.means[cell] = users.means[cell] * scale;
        for (Size c = 0; c < band_; ++c) {
            float own = 0;
            for (Size s = span.first; s < span.end; ++s)
                own += lane_of(norm(users.means[plan_.cell(s / lanes, k, c)]), s % lanes);
            by_carrier_[count * band_ + c] = (own + 1) / (span.end - span.first + 1);
        }
        for (Size block = 0; block < plan_.blocks; ++block)
            by_symbol_[count * plan_.blocks + block] = splat(1);
        channel.powers[k] = residuals.power;
        ++count;
    }

    // Frees the room of the latest ones, for as long as they are below the noise. Such a one may
    // have taken a weak user's place; a true one is found again.
    void drop_faint(const Samples& samples, Channel& channel, Users& users) {
        measure(samples, channel, users, powers_);
        while (count > 0 && powers_[count - 1] < samples.noise) {
            --count;
            users.silence(plan_.senders + count);
            channel.silence(plan_.senders + count);
        }
    }

    // From the cavities to the posteriors.
    void estimate(Span span, Users& users) const {
        for (Size i = 0; i < count; ++i)
            for (Size block = span.first_block(); block < span.end_block(); ++block)
                for (Size c = 0; c < band_; ++c)
                    users.apply_gaussian(block, plan_.senders + i, c, ~Ints{}, prior(i, block, c));
    }

    // MacKay's step on both factors, from the span's cavities.
    void learn_priors(Span span, const Users& users) {
        for (Size i = 0; i < count; ++i) {
            for (Size c = 0; c < band_; ++c) {
                Evidence sum{};
                for (Size block = span.first_block(); block < span.end_block(); ++block)
                    note(sum, users, i, block, c);
                step(by_carrier_[i * band_ + c], sum_tree(sum.energy), sum_tree(sum.freedom));
            }
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                Evidence sum{};
                for (Size c = 0; c < band_; ++c) note(sum, users, i, block, c);
                step_symbols(by_symbol_ + i * plan_.blocks + block, sum);
            }
        }
    }

    // Each one's mean power at an antenna, into `powers`.
    void measure(const Samples& samples, const Channel& channel, const Users& users,
                 float* powers) const {
        for (Size i = 0, k = plan_.senders; i < plan_.interferers; ++i, ++k) {
            float energy = 0;
            for (Size c = 0; i < count && c < band_; ++c) {
                Floats gain{};
                Floats sent{};
                for (Size group = 0; group < plan_.groups; ++group)
                    gain += norm(channel.response(c)[k * plan_.groups + group]);
                for (Size block = 0; block < plan_.blocks; ++block)
                    sent += norm(users.means[plan_.cell(block, k, c)]);
                energy += sum_tree(gain) * sum_tree(sent);
            }
            powers[i] = energy / (samples.live_antennas * plan_.symbols * plan_.subcarriers);
        }
    }

private:
    static constexpr float least_factor = 1e-3f; // from which one can come back in a few rounds
    static constexpr float inertia = 0.5f;       // in cells that speak for the old value
    static constexpr Size fewest_carriers = 8;   // with fewer, symbols share their factor
    static constexpr Size shared_by = 4;         // symbols; it divides every vector's lanes

    // Sums of the symbols' energy over their prior, and of the degrees of freedom that they took.
    struct Evidence {
        Floats energy, freedom;
    };

    Floats prior(Size i, Size block, Size c) const {
        return by_symbol_[i * plan_.blocks + block] * by_carrier_[i * band_ + c];
    }

    void note(Evidence& sum, const Users& users, Size i, Size block, Size c) const {
        const Size cell = plan_.cell(block, plan_.senders + i, c);
        const Floats own = prior(i, block, c);
        const Floats left = 1 / (1 + own * users.precisions[cell]);
        sum.energy += norm(users.shifts[cell] * left) * own;
        sum.freedom += 1 - left;
    }

    static void step(float& factor, float energy, float freedom) {
        factor = max(factor * (energy + inertia) / (freedom + inertia), least_factor);
    }

    void step_symbols(Floats* factors, const Evidence& sum) const {
        const Size width = band_ < fewest_carriers ? shared_by : 1;
        for (Size first = 0; first < lanes; first += width) {
            float energy = 0;
            float freedom = 0;
            for (Size lane = first; lane < first + width; ++lane) {
                energy += sum.energy[lane];
                freedom += sum.freedom[lane];
            }
            for (Size lane = first; lane < first + width; ++lane)
                step(by_symbol(factors, lane), energy, freedom);
        }
    }

    const Plan& plan_;
    const Size band_ = plan_.band_size;
    Buffer<float> powers_{plan_.interferers};
    Buffer<float> by_carrier_{plan_.interferers * band_};
    Buffer<Floats> by_symbol_{plan_.interferers * plan_.blocks};
};

} // namespace
} // namespace onebit
