// The squared-hinge SVM, one problem in each lane:
//
//     minimise  ridge |w|^2 + sum_i max(0, 1 - y_i a_i^T w)^2,   ridge = 1 / 2C.
//
// On a fixed set of active rows (margin below 1) this is least squares, so Newton's method ends in
// a few steps (Keerthi and DeCoste, 2005). A step that raises the objective is shortened. Problems
// that have converged give their lanes to others. No lane's arithmetic depends on its neighbours,
// so a solution is the same in whatever batch its problem comes.
#pragma once

#include "algebra/gram.h"

namespace onebit {
namespace {

template <class Dimension> class NewtonSvm {
public:
    NewtonSvm(const Batch& batch, const SvmSettings& settings)
        : batch_(batch), settings_(settings), features_(batch), gram_(features_),
          dimension_(features_.dimension), words_(features_.words), ridge_(0.5f / settings.c),
          rounding_(1e-11f * features_.squared_norm()), stride_(2 * dimension_ + 2 * words_ + 4),
          groups_(min(blocks_of(lanes, batch.problems), max<Size>(1, state_vectors / stride_))),
          state_(groups_ * stride_), trial_(stride_), matrix_(triangle(dimension_)),
          least_squares_(triangle(dimension_)), work_(2 * dimension_),
          margins_(2 * features_.rows) {}

    Size run(const float* initial, float* weights) {
        if (!initial)
            factor_hessian([](Size, Floats& s1, Floats& s2) { s1 = s2 = splat(1); },
                           least_squares_);
        Size unconverged = 0;
        for (Size first = 0; first < batch_.problems; first += groups_ * lanes) {
            Size live = min(groups_ * lanes, batch_.problems - first);
            for (Size slot = 0; slot < live; slot += lanes)
                start(group_of(slot), first + slot, initial);
            live = retire(live, weights, false);
            for (int round = 0; live && round < settings_.max_iterations; ++round) {
                for (Size slot = 0; slot < live; slot += lanes) step(group_of(slot));
                live = retire(live, weights, false);
            }
            unconverged += live;
            retire(live, weights, true);
        }
        return unconverged;
    }

private:
    static constexpr Size state_vectors = 2048;

    // The state of `lanes` problems: `stride_` vectors in a row.
    struct Group {
        Floats *w, *descent; // descent is minus half the gradient
        Bits *active, *signs;
        Floats &objective, &length; // length of the next step, 1 for Newton's own
        Ints &problem, &done;
    };

    ONEBIT_INLINE Group view(Floats* vectors) const {
        Bits* words = reinterpret_cast<Bits*>(vectors + 2 * dimension_);
        Floats* tail = vectors + stride_ - 4;
        Ints* counts = reinterpret_cast<Ints*>(tail + 2);
        return {vectors,  vectors + dimension_, words, words + words_, tail[0], tail[1], counts[0],
                counts[1]};
    }
    ONEBIT_INLINE Group group_of(Size slot) const { return view(state_ + slot / lanes * stride_); }

    template <class Weights> void factor_hessian(Weights weights, Floats* matrix) {
        gram_.build(weights, matrix);
        for (Size i = 0; i < dimension_; ++i) matrix[triangle(i) + i] += ridge_;
        factor(matrix, dimension_, splat(ridge_), work_);
    }

    void start(const Group& group, Size first, const float* initial) {
        gather_signs(batch_, first, group.signs);
        for (int lane = 0; lane < lanes; ++lane) group.problem[lane] = first + lane;
        Floats* correlation = group.descent;
        correlate(group.signs, correlation);
        if (initial) {
            gather(initial + first * dimension_, min<Size>(lanes, batch_.problems - first),
                   dimension_, group.w);
        } else {
            for (Size i = 0; i < dimension_; ++i) group.w[i] = correlation[i];
            solve(least_squares_, dimension_, group.w);
        }
        // Where A^T y vanishes the solution is zero, and must not be left as rounding noise.
        const Ints zero = dot(correlation, correlation, dimension_) <= rounding_;
        const Floats scale = zero ? Floats{} : best_scale(group);
        for (Size i = 0; i < dimension_; ++i) group.w[i] *= scale;
        evaluate(group, group.signs, [&](Size word, auto use) {
            const Floats* margins = margins_ + 2 * word_rows * word;
            for (Size i = 0, end = 2 * features_.rows_in(word); i < end; ++i)
                use(i, margins[i] * scale);
        });
        group.length = splat(1);
        group.done = zero | is_stationary(group);
    }

    void correlate(const Bits* signs, Floats* sum) const {
        for (Size i = 0; i < dimension_; ++i) sum[i] = Floats{};
        for (Size word = 0; word < words_; ++word) {
            Floats y[2 * word_rows];
            for (int i = 0; i < 2 * word_rows; ++i) y[i] = times_sign(splat(1), signs[word] >> i);
            features_.add_adjoint(word, y, sum);
        }
    }

    template <class Use>
    ONEBIT_INLINE void each_margin(Size word, const Floats* w, Bits signs, Use use) const {
        features_.multiply(word, w, [&](Size i, Floats z) {
            use(i, times_sign(z, signs));
            signs >>= 1;
        });
    }

    // Newton steps on the length of w alone. They cost little and save whole steps.
    Floats best_scale(const Group& group) {
        for (Size word = 0; word < words_; ++word) {
            Floats* margins = margins_ + 2 * word_rows * word;
            each_margin(word, group.w, group.signs[word],
                        [&](Size i, Floats m) { margins[i] = m; });
        }
        const Floats penalty = ridge_ * dot(group.w, group.w, dimension_) + 1e-30f;
        Floats scale = splat(1.7f);
        for (int round = 0; round < 2; ++round) {
            const Floats limit = 1 / scale;
            Floats sum[4] = {}, squares[4] = {};
            for (Size i = 0; i < 2 * features_.rows; i += 4)
#pragma GCC unroll 4
                for (int j = 0; j < 4; ++j) {
                    const Floats m = margins_[i + j] < limit ? margins_[i + j] : Floats{};
                    sum[j] += m, squares[j] += m * m;
                }
            scale = max(splat(1e-3f),
                        (sum[0] + sum[1] + sum[2] + sum[3]) /
                            (penalty + squares[0] + squares[1] + squares[2] + squares[3]));
        }
        return scale;
    }

    // Fills in the objective, the descent and the active rows at point.w.
    template <class Margins>
    ONEBIT_INLINE void evaluate(const Group& point, const Bits* signs, Margins margins) const {
        for (Size i = 0; i < dimension_; ++i) point.descent[i] = -ridge_ * point.w[i];
        Floats objective = ridge_ * dot(point.w, point.w, dimension_);
        for (Size word = 0; word < words_; ++word) {
            Floats residuals[2 * word_rows], loss{};
            Bits active{}, y = signs[word];
            margins(word, [&](Size i, Floats margin) {
                const Floats excess = margin - 1;
                active = active >> 1 | (Bits(excess) & sign_bit);
                const Floats slack = max(-excess, Floats{});
                loss += slack * slack;
                residuals[i] = times_sign(slack, y);
                y >>= 1;
            });
            point.active[word] = active >> 2 * (word_rows - features_.rows_in(word));
            objective += loss;
            features_.add_adjoint(word, residuals, point.descent);
        }
        point.objective = objective;
    }

    // By strong convexity, w is within |descent| / ridge of the solution.
    Ints is_stationary(const Group& point) const {
        const float bound = settings_.tolerance * ridge_;
        const Floats size = bound * bound * dot(point.w, point.w, dimension_);
        return (dot(point.descent, point.descent, dimension_) <= size) & (size < huge) & (size > 0);
    }

    void step(const Group& group) {
        factor_hessian(
            [&](Size row, Floats& s1, Floats& s2) {
                const Bits pair = group.active[row / word_rows] >> 2 * (row % word_rows);
                s1 = __builtin_convertvector(Ints(pair & 1), Floats);
                s2 = __builtin_convertvector(Ints(pair >> 1 & 1), Floats);
            },
            matrix_);
        const Group trial = view(trial_);
        Floats* direction = work_;
        for (Size i = 0; i < dimension_; ++i) direction[i] = group.descent[i];
        solve(matrix_, dimension_, direction);
        for (Size i = 0; i < dimension_; ++i) trial.w[i] = group.w[i] + group.length * direction[i];
        evaluate(trial, group.signs,
                 [&](Size word, auto use) { each_margin(word, trial.w, group.signs[word], use); });

        // With a large C, rounding hides a zero gradient; a tiny step on the same rows shows it.
        Ints settled =
            dot(direction, direction, dimension_) <
            settings_.tolerance * settings_.tolerance * 1e-2f * dot(group.w, group.w, dimension_);
        for (Size i = 0; i < words_; ++i) settled &= trial.active[i] == group.active[i];
        const Ints done = settled | is_stationary(trial);
        const Ints accept = done | (trial.objective <= group.objective * (1 + 2e-6f));

        for (Size i = 0; i < 2 * dimension_; ++i) group.w[i] = accept ? trial.w[i] : group.w[i];
        for (Size i = 0; i < words_; ++i)
            group.active[i] = accept ? trial.active[i] : group.active[i];
        // After a failure, go to the least of the parabola through both points.
        const Floats fall = group.length * dot(group.descent, direction, dimension_);
        const Floats shrink = fall / (trial.objective - group.objective + 2 * fall);
        group.length =
            accept ? splat(1) : group.length * min(max(shrink, splat(0.1f)), splat(0.5f));
        group.objective = accept ? trial.objective : group.objective;
        group.done = done;
    }

    // Writes out the finished problems and fills their lanes from the end. Returns how many live.
    Size retire(Size live, float* weights, bool all) {
        for (Size first = round_up(live, lanes) - lanes; first >= 0; first -= lanes) {
            const Group group = group_of(first);
            std::uint32_t done = all ? ~0u : true_lanes(group.done);
            done &= (1u << min<Size>(lanes, live - first)) - 1;
            while (done) {
                const int lane = 31 - __builtin_clz(done);
                done ^= 1u << lane;
                float* solution = weights + group.problem[lane] * dimension_;
                for (Size i = 0; i < dimension_; ++i) solution[i] = group.w[i][lane];
                --live;
                if (live == first + lane) continue;
                const Bits* from = reinterpret_cast<Bits*>(group_of(live).w);
                Bits* to = reinterpret_cast<Bits*>(group.w);
                for (Size i = 0, end = stride_; i < end; ++i) to[i][lane] = from[i][live % lanes];
            }
        }
        return live;
    }

    const Batch batch_;
    const SvmSettings settings_;
    const FeaturesOf<Dimension> features_;
    GramOf<Dimension> gram_;
    const Dimension dimension_;
    const Size words_;
    const float ridge_, rounding_;
    const Size stride_, groups_;
    Buffer<Floats> state_, trial_, matrix_, least_squares_, work_, margins_;
};

} // namespace
} // namespace onebit
