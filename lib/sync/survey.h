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

    FrameSurvey run(AntennaSurvey* results) {
        FrameSurvey frame{};
        read_signs(results, frame);
        if (words_ == 0 || antennas_ < 4) return frame;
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
        const Size parts = 2 * antennas_, vectors = blocks_of(lanes, parts);
        Buffer<Ints> counts(vectors), early(vectors);
        Buffer<Bits> words(vectors);
        for (Size t = 0, run = 0; t < items_; ++t) {
            Ints negatives{};
            for (Size i = 0; i < vectors; ++i) {
                const Size width = min<Size>(lanes, parts - i * lanes);
                const Ints negative = load_some(samples_ + t * parts + i * lanes, width) < 0;
                counts[i] -= negative, negatives -= negative;
                words[i] = words[i] >> 1 | (Bits(negative) & sign_bit);
            }
            run = any(negatives > 0) ? 0 : run + 1;
            if (run > frame.plus_run) frame.plus_run = run, frame.plus_start = t + 1 - run;
            if (negatives[0] == vectors)
                frame.minus_items += sum_tree(__builtin_convertvector(negatives, Floats)) == parts;
            if (t % 32 != 31 || t >= 64 * words_) continue;
            for (Size part = 0; part < parts; ++part)
                bits_[part * most_words + t / 64] |= Word(words[part / lanes][part % lanes])
                                                     << (t & 32);
            for (Size i = 0; i < vectors; ++i) early[i] = counts[i];
        }
        for (Size n = 0; n < antennas_; ++n) {
            const auto mean = [&](const Ints* negative, Size part, Size count) {
                return 1 - 2.0f * negative[part / lanes][part % lanes] / max<Size>(count, 1);
            };
            means_[n] = {mean(early, 2 * n, 64 * words_), mean(early, 2 * n + 1, 64 * words_)};
            results[n] = {mean(counts, 2 * n, items_), mean(counts, 2 * n + 1, items_), 0, 0, 0, 0};
            frame.most_bias = max(frame.most_bias, max(__builtin_fabsf(results[n].mean_re),
                                                       __builtin_fabsf(results[n].mean_im)));
        }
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

FrameSurvey survey(const float* samples, Size items, Size antennas, AntennaSurvey* results) {
    return Surveyor(samples, items, antennas).run(results);
}

} // namespace
} // namespace onebit
