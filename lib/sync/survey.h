// A first look at each antenna's signs in one frame. It needs to know nothing of the waveform:
// antennas that hear the same users are correlated, and one that is not has a fault.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

class Surveyor {
public:
    Surveyor(const float* samples, Size items, Size antennas)
        : samples_(samples), items_(items), antennas_(antennas),
          words_(min<Size>(items / 64, most_words)), bits_(2 * antennas * most_words),
          means_(antennas), strengths_(antennas), order_(antennas) {}

    // Unless `thorough`, it leaves the correlations out if all antennas are plainly well.
    FrameSurvey run(bool thorough, AntennaSurvey* results) {
        FrameSurvey frame{};
        read_signs(results, frame);
        if (words_ == 0 || antennas_ < 4 || (!thorough && all_linked())) return frame;
        // Each choice of references is made by how well they agree with the last.
        for (Size i = 0; i < 4; ++i) order_[i] = i * antennas_ / 4;
        const Size most = min(max<Size>(antennas_ / 3, 3), most_references);
        const Size counts[] = {4, 1, most, most, most};
        for (const Size count : counts) correlate_all(count);
        const float upper_quartile = strengths_[order_[antennas_ / 4]];
        frame.chance = 1 + 4 / __builtin_sqrtf(most) + 3.0f / most;
        for (Size n = 0; n < antennas_; ++n) {
            results[n].correlation = strengths_[n];
            if (upper_quartile < 2 * frame.chance) continue; // too little signal to tell
            if (strengths_[n] > max(frame.chance, 0.1f * upper_quartile)) continue;
            ++frame.weak, search_lags(n, results[n]);
        }
        return frame;
    }

private:
    using Word = std::uint64_t;
    static constexpr Size most_words = 16, most_references = 12, furthest_lag = 32;

    struct Signs {
        const Word *re, *im;
        Scalar mean;
    };

    // Packs the first items in time, 64 a word, and counts over all of them.
    void read_signs(AntennaSurvey* results, FrameSurvey& frame) {
        const Size parts = 2 * antennas_;
        Buffer<int> counts(parts), early(parts);
        for (Size first = 0, run = 0; first < items_; first += 32) {
            const Size rows = min<Size>(32, items_ - first);
            const bool kept = first < 64 * words_;
            std::uint32_t any_negative = 0, all_negative = ~0u; // a bit for each of these items
            for (Size part = 0; part < parts; part += lanes) {
                const Size width = min<Size>(lanes, parts - part);
                const Bits words = width == lanes ? pack(first, rows, part, lanes)
                                                  : pack(first, rows, part, width);
                for (Size lane = 0; lane < width; ++lane) {
                    const std::uint32_t word = reinterpret_cast<const std::uint32_t*>(&words)[lane];
                    any_negative |= word, all_negative &= word;
                    counts[part + lane] += __builtin_popcount(word);
                    if (kept)
                        bits_[(part + lane) * most_words + first / 64] |= Word(word)
                                                                          << (first & 32);
                }
            }
            if (kept) std::memcpy(early, counts, parts * sizeof(int));
            frame.minus_items += __builtin_popcount(all_negative);
            for (Size t = 0; t < rows && (run || ~any_negative >> t); ++t) {
                run = any_negative >> t & 1 ? 0 : run + 1;
                if (run > frame.plus_run)
                    frame.plus_run = run, frame.plus_start = first + t + 1 - run;
            }
        }
        for (Size n = 0; n < antennas_; ++n) {
            const auto mean = [&](const int* negative, Size part, Size count) {
                return 1 - 2.0f * negative[2 * n + part] / max<Size>(count, 1);
            };
            means_[n] = {mean(early, 0, 64 * words_), mean(early, 1, 64 * words_)};
            results[n] = {mean(counts, 0, items_), mean(counts, 1, items_), 0, 0, 0, 0};
            frame.most_bias = max(frame.most_bias, max(__builtin_fabsf(results[n].mean_re),
                                                       __builtin_fabsf(results[n].mean_im)));
        }
    }

    // Bit t of each lane is set if that part of item `first` + t is negative.
    ONEBIT_INLINE Bits pack(Size first, Size rows, Size part, Size width) const {
        const float* from = samples_ + first * 2 * antennas_ + part;
        Bits words{};
        for (Size t = 0; t < rows; ++t, from += 2 * antennas_)
            words = words >> 1 | (Bits(load_some(from, width) < 0) & sign_bit);
        return words >> (32 - rows);
    }

    // Whether clear correlations join every antenna to the first, directly or through others.
    bool all_linked() {
        constexpr float clear = 11; // chance gives this in 1 of 60,000 pairs
        Buffer<Size> waiting(antennas_);
        Size left = antennas_ - 1, linked = 1;
        for (Size n = 0; n < left; ++n) waiting[n] = n + 1;
        order_[0] = 0;
        for (Size i = 0; i < min<Size>(linked, 32) && left; ++i)
            for (Size place = left - 1; place >= 0; --place)
                if (correlation(signs_of(waiting[place]), signs_of(order_[i])) > clear)
                    order_[linked++] = waiting[place], waiting[place] = waiting[--left];
        return left == 0;
    }

    Signs signs_of(Size n) const {
        return {bits_ + 2 * n * most_words, bits_ + (2 * n + 1) * most_words, means_[n]};
    }

    // With the means taken out, so that the ADCs' thresholds do not count.
    ONEBIT_INLINE float correlation(const Signs& a, const Signs& b) const {
        int same_parts = 0, across = 0;
        for (Size i = 0; i < words_; ++i) {
            same_parts +=
                __builtin_popcountll(a.re[i] ^ b.re[i]) + __builtin_popcountll(a.im[i] ^ b.im[i]);
            across +=
                __builtin_popcountll(a.re[i] ^ b.im[i]) - __builtin_popcountll(a.im[i] ^ b.re[i]);
        }
        const float count = 64 * words_, half = count / 2;
        const float re =
            count - same_parts - half * (a.mean.re * b.mean.re + a.mean.im * b.mean.im);
        const float im = across - half * (a.mean.im * b.mean.re - a.mean.re * b.mean.im);
        return (re * re + im * im) / count;
    }

    // A lone reference agrees with itself best of all.
    float with_references(Size n, const Signs& own) const {
        float sum = 0, count = 0;
        for (Size i = 0; i < reference_count_; ++i)
            if (references_[i] != n) sum += correlation(own, signs_of(references_[i])), ++count;
        return count ? sum / count : huge;
    }

    // Takes the first `count` of `order_` as references, and orders the antennas anew.
    void correlate_all(Size count) {
        reference_count_ = count;
        for (Size i = 0; i < count; ++i) references_[i] = order_[i];
        for (Size n = 0; n < antennas_; ++n) {
            const float strength = strengths_[n] = with_references(n, signs_of(n));
            Size place = n;
            for (; place > 0 && strengths_[order_[place - 1]] < strength; --place)
                order_[place] = order_[place - 1];
            order_[place] = n;
        }
    }

    void search_lags(Size n, AntennaSurvey& result) const {
        const Signs own = signs_of(n);
        result.best = with_references(n, {own.im, own.re, {own.mean.im, own.mean.re}}),
        result.swapped = 1;
        Word re[most_words], im[most_words];
        for (Size lag = -furthest_lag; lag <= furthest_lag; ++lag) {
            if (lag == 0) continue;
            for (Size i = 0; i < words_; ++i) {
                const Size low = lag > 0 ? i : (i + words_ - 1) % words_, high = (low + 1) % words_;
                const int shift = lag & 63;
                re[i] = own.re[low] >> shift | own.re[high] << (64 - shift);
                im[i] = own.im[low] >> shift | own.im[high] << (64 - shift);
            }
            const float strength = with_references(n, {re, im, own.mean});
            if (strength > result.best)
                result.best = strength, result.lag = lag, result.swapped = 0;
        }
    }

    const float* samples_;
    const Size items_, antennas_, words_;
    Buffer<Word> bits_; // (antennas, real and imaginary, most_words)
    Buffer<Scalar> means_;
    Buffer<float> strengths_;
    Buffer<Size> order_;
    Size references_[most_references] = {}, reference_count_ = 0;
};

FrameSurvey survey(const float* samples, Size items, Size antennas, bool thorough,
                   AntennaSurvey* results) {
    return Surveyor(samples, items, antennas).run(thorough, results);
}

} // namespace
} // namespace onebit
