// The frames of unaligned users: each user's chirp gives candidates, and its preamble judges them.
#pragma once

#include "sync/user_preamble.h"

namespace onebit {
namespace {

class UserSearch {
public:
    explicit UserSearch(const UserPlan& plan)
        : plan_(plan), length_(plan.length), padded_(round_up(length_, lanes)),
          delays_(length_ - 2 * plan.period - 2 * plan.margin), fft_(length_),
          block_(plan.antennas, length_), preamble_(plan, block_),
          filters_(blocks_of(lanes, plan.users) * length_), spectrum_(length_), work_(padded_),
          profiles_(plan.users * padded_ / lanes), sums_(length_ + 1), contrasts_(delays_) {
        const Scalar* chirp = reinterpret_cast<const Scalar*>(plan.chirps);
        for (Size user = 0; user < plan.users; ++user)
            for (Size i = 0; i < plan.period; ++i, ++chirp) {
                Complexes& filter = filters_[user / lanes * length_ + i];
                filter.re[user % lanes] = chirp->re / length_;
                filter.im[user % lanes] = chirp->im / length_;
            }
        for (Size user = 0; user < plan.users; user += lanes)
            fft_.run<false>(filters_ + user / lanes * length_);
    }

    // Of a block that has these signs from `first` on. Returns the end of its peaks.
    UserPeak* find(const std::uint8_t* signs, Size first, Size items, UserPeak* peaks) {
        block_.fill(signs, first, items);
        correlate_chirps();
        for (Size user = 0; user < plan_.users; ++user) {
            set_contrasts(reinterpret_cast<const float*>(profiles_ + user * padded_ / lanes));
            peaks = judge(user, peaks);
        }
        return peaks;
    }

private:
    // Of a frame's: the same user's other frames in a block are about as strong.
    static constexpr float next_contrast = 0.4f;

    // Each user's power at each delay, summed over the antennas.
    void correlate_chirps() {
        for (Size i = 0; i < plan_.users * padded_ / lanes; ++i) profiles_[i] = Floats{};
        for (Size row = 0; row < block_.rows(); ++row) {
            std::memcpy(spectrum_, block_.row(row), length_ * sizeof(Complexes));
            fft_.run<false>(spectrum_);
            for (Size user = 0; user < plan_.users; ++user) {
                const Lane filter(filters_ + user / lanes * length_, user % lanes);
                for (Size i = 0; i < length_; ++i) work_[i] = times<true>(spectrum_[i], filter[i]);
                fft_.run<true>(work_);
                Floats* profile = profiles_ + user * padded_ / lanes;
                for (Size i = 0; i < length_; i += lanes) {
                    Floats powers[lanes];
                    ONEBIT_UNROLL
                    for (int k = 0; k < lanes; ++k) powers[k] = norm(work_[i + k]);
                    *profile++ += sum_each(powers);
                }
            }
        }
    }

    // A correlation's excess in each window over a symbol around it; 1 is worth a closer look.
    // The window's middle is tried alone too, since most channels fill few of their taps.
    void set_contrasts(const float* profile) {
        double total = 0;
        for (Size i = 0; i < length_; ++i) sums_[i + 1] = total += profile[i];
        // Beyond the stream's ends is only rounding.
        const double floor = 1e-3 * total / length_ + 1e-30;
        const Size half = plan_.period / 2;
        const double* sums = sums_;
        const double* parts[2];
        float gains[2];
        float losses[2];
        for (int k = 0; k < 2; ++k) {
            parts[k] = sums + plan_.margin + (plan_.window - plan_.widths[k]) / 2;
            losses[k] = 1 / plan_.least_excess[k];
            gains[k] = losses[k] / plan_.widths[k];
        }
        for (Size i = 0; i < delays_; ++i) {
            const Size first = max<Size>(plan_.margin + i - half, 0);
            const Size end = plan_.margin + i + half + plan_.window;
            const float scale = float(end - first) / float(sums[end] - sums[first] + floor);
            const auto contrast = [&](int k) {
                const float sum = parts[k][i + plan_.widths[k]] - parts[k][i];
                return sum * scale * gains[k] - losses[k];
            };
            contrasts_[i] = max(contrast(0), contrast(1));
        }
    }

    // The first of the highest contrasts.
    Size highest() const {
        Floats most{};
        for (Size i = 0; i < delays_; i += lanes) most = max(load(contrasts_ + i), most);
        for (int lane = 1; lane < lanes; ++lane) most[0] = max(most[0], most[lane]);
        for (Size i = 0; i < delays_; i += lanes)
            if (const std::uint32_t found = true_lanes(load(contrasts_ + i) == most[0]))
                return i + __builtin_ctz(found);
        return 0;
    }

    UserPeak* judge(Size user, UserPeak* peaks) {
        float least = 1;
        for (Size tried = 0; tried < plan_.most_candidates; ++tried) {
            const Size best = highest();
            const float contrast = contrasts_[best];
            if (!(contrast >= least)) break;
            const bool matches = preamble_.match(user, plan_.margin + best, *peaks);
            const Size settled = matches ? 2 * plan_.period : plan_.window;
            for (Size i = max<Size>(best - settled, 0); i < min(best + settled + 1, delays_); ++i)
                contrasts_[i] = 0;
            if (!matches) continue;
            if (peaks->evidence >= plan_.clear_evidence)
                least = max(least, next_contrast * contrast);
            ++peaks;
        }
        return peaks;
    }

    const UserPlan& plan_;
    const Size length_, padded_, delays_;
    Fft fft_;
    WhitenedBlock block_;
    UserPreamble preamble_;
    Buffer<Complexes> filters_, spectrum_, work_;
    Buffer<Floats> profiles_;
    Buffer<double> sums_;
    Buffer<float> contrasts_;
};

Size find_users(const UserPlan& plan, const std::uint8_t* signs, Size items, Size origin,
                Size blocks, UserPeak* peaks) {
    const FlushDenormals flush;
    UserSearch search(plan);
    UserPeak* next = peaks;
    for (Size block = 0; block < blocks; ++block, origin += plan.hop) {
        const Size first = max<Size>(origin, 0);
        const Size held = min(origin + plan.length, items) - first;
        if (held < 2 * plan.period) continue;
        const std::uint8_t* own = signs + first * blocks_of(4, plan.antennas);
        for (UserPeak* end = search.find(own, first - origin, held, next); next < end; ++next)
            next->block = block;
    }
    return next - peaks;
}

} // namespace
} // namespace onebit
