// The squared-hinge SVM of newton.h, for features with far more rows than columns.
//
// While many rows are active they are a fair sample, so the Hessian is close to a multiple of A^T
// A, which all problems share. With that as the preconditioner, conjugate gradients (Polak and
// Ribiere) need about ten rounds of two products with A. Once few rows are active that fails, but
// the true Hessian has become cheap, and the problem goes on by Newton's method. One problem is in
// each lane, and none depends on its neighbours.
#pragma once

#include "svm/active_gram.h"

namespace onebit {
namespace {

class TallSvm {
public:
    TallSvm(const Batch& batch, const SvmSettings& settings)
        : batch_(batch), settings_(settings), features_(batch), dimension_(features_.dimension),
          real_rows_(2 * features_.rows), ridge_(0.5f / settings.c), active_grams_(features_),
          gram_(triangle(dimension_)), hessians_(triangle(dimension_)),
          factors_(triangle(dimension_)), work_(2 * dimension_), w_(dimension_),
          descent_(dimension_), preconditioned_(dimension_), direction_(dimension_),
          slacks_(real_rows_), slopes_(real_rows_), signs_(features_.words),
          active_(features_.words) {
        build_gram();
    }

    void run(const float* initial, float* weights, bool* converged) {
        for (Size first = 0; first < batch_.problems; first += lanes) {
            const Size count = min<Size>(lanes, batch_.problems - first);
            gather_signs(batch_, first, signs_);
            gather(initial + first * dimension_, count, dimension_, direction_);
            Ints unused;
            for (int lane = 0; lane < lanes; ++lane) unused[lane] = -(lane >= count);
            const Ints done = descend(unused);
            scatter(w_, count, dimension_, weights + first * dimension_);
            for (Size lane = 0; lane < count; ++lane) converged[first + lane] = done[lane];
        }
    }

private:
    // The distance to the solution is only estimated, so it must be this far inside the tolerance
    // before the last step.
    static constexpr float safety = 0.05f, newton_safety = 0.4f;

    // The share of active rows below which Newton's method is the faster, by trial. The longer
    // conjugate gradients have taken, the more they are likely to need.
    static float newton_below(int round) { return round < 4 ? 0.3f : round < 16 ? 0.42f : 2; }

    // The lower triangle of A^T A in real form, from A^H times `lanes` columns of A at a time.
    void build_gram() {
        for (Size first = 0; first < features_.width; first += lanes) {
            const Size count = min<Size>(lanes, features_.width - first);
            const Size low = min<Size>(lanes, 2 * count);
            for (Size i = 0; i < dimension_; ++i) work_[i] = Floats{};
            for (Size word = 0; word < features_.words; ++word) {
                Floats columns[2 * word_rows];
                for (Size i = 0; i < features_.rows_in(word); ++i) {
                    const float* a = features_.row(word * word_rows + i) + 2 * first;
                    const Floats left = load_some(a, low);
                    const Floats right =
                        2 * count > low ? load_some(a + low, 2 * count - low) : Floats{};
                    columns[2 * i] = every_other<0>(left, right);
                    columns[2 * i + 1] = every_other<1>(left, right);
                }
                features_.add_adjoint(word, columns, work_);
            }
            for (Size lane = 0, k = 2 * first; lane < count; ++lane, k += 2)
                for (Size j = k; j < dimension_; j += 2) {
                    float *re = gram_ + triangle(j), *im = gram_ + triangle(j + 1);
                    re[k] = im[k + 1] = work_[j][lane];
                    im[k] = work_[j + 1][lane];
                    if (k < j) re[k + 1] = -im[k];
                }
        }
    }

    // From zero, first along the direction that is there. Returns the lanes that have converged.
    Ints descend(Ints done) {
        for (Size i = 0; i < dimension_; ++i) w_[i] = preconditioned_[i] = Floats{};
        for (Size i = 0; i < real_rows_; ++i) slacks_[i] = splat(1);
        move(line_minimum(Floats{}, 4));
        for (Size i = 0; i < triangle(dimension_); ++i) hessians_[i] = active_share_ * gram_[i];
        factor_hessians();
        active_grams_.clear();
        Floats last_fall = splat(huge), longest = splat(1);
        Ints by_newton{};
        for (int round = 0; round < settings_.max_iterations; ++round) {
            if (round) by_newton |= active_share_ < newton_below(round);
            update_hessians(by_newton & ~done);
            const Floats overlap = dot(descent_, preconditioned_, dimension_);
            for (Size i = 0; i < dimension_; ++i) preconditioned_[i] = descent_[i];
            solve(factors_, dimension_, preconditioned_);
            // The longest step so far shows by how much the preconditioner falls short.
            const Floats share =
                settings_.tolerance * (by_newton ? splat(newton_safety) : safety / longest);
            const Floats allowed = share * share * dot(w_, w_, dimension_);
            const Ints close = (dot(preconditioned_, preconditioned_, dimension_) < allowed) &
                               (allowed < huge) & ~done & -(round > 1);
            for (Size i = 0; i < dimension_; ++i) w_[i] += close ? preconditioned_[i] : Floats{};
            done |= close;
            if (!any(~done)) break;

            const Floats fall = dot(descent_, preconditioned_, dimension_);
            const Floats kept =
                by_newton ? Floats{} : max((fall - overlap) / (last_fall + 1e-30f), Floats{});
            for (Size i = 0; i < dimension_; ++i)
                direction_[i] = preconditioned_[i] + kept * direction_[i];
            const Floats length = line_minimum(splat(1), 2);
            move(done ? Floats{} : length);
            last_fall = fall, longest = max(longest, length);
        }
        return done;
    }

    void update_hessians(Ints chosen) {
        if (!any(chosen)) return;
        for (int lane = 0; lane < lanes; ++lane)
            if (chosen[lane]) active_grams_.update(lane, active_, hessians_);
        factor_hessians();
    }

    void factor_hessians() {
        std::memcpy(factors_, hessians_, triangle(dimension_) * sizeof(Floats));
        for (Size i = 0; i < dimension_; ++i) factors_[triangle(i) + i] += ridge_;
        factor(factors_, dimension_, splat(ridge_), work_);
    }

    // Newton steps on how far to go along the direction. Leaves each margin's slope in slopes_.
    Floats line_minimum(Floats length, int steps) {
        for (Size word = 0; word < features_.words; ++word) {
            Floats* slopes = slopes_ + 2 * word_rows * word;
            Bits y = signs_[word];
            features_.multiply(word, direction_, [&](Size i, Floats z) {
                slopes[i] = times_sign(z, y);
                y >>= 1;
            });
        }
        const Floats pull = ridge_ * dot(w_, direction_, dimension_);
        const Floats penalty = ridge_ * dot(direction_, direction_, dimension_) + 1e-30f;
        const Floats *slacks = slacks_, *slopes = slopes_;
        for (int step = 0; step < steps; ++step) {
            Floats sum[4] = {}, squares[4] = {};
            for (Size i = 0; i < real_rows_; i += 4)
#pragma GCC unroll 4
                for (int j = 0; j < 4; ++j) {
                    const Floats slack = slacks[i + j];
                    const Floats slope = slack > length * slopes[i + j] ? slopes[i + j] : Floats{};
                    sum[j] += slope * slack, squares[j] += slope * slope;
                }
            length = (sum[0] + sum[1] + sum[2] + sum[3] - pull) /
                     (penalty + squares[0] + squares[1] + squares[2] + squares[3]);
        }
        return length;
    }

    // Moves w along the direction, and finds the descent there: minus half the gradient.
    void move(Floats length) {
        for (Size i = 0; i < dimension_; ++i) {
            w_[i] += length * direction_[i];
            descent_[i] = -ridge_ * w_[i];
        }
        Ints count{};
        for (Size word = 0; word < features_.words; ++word) {
            Floats residuals[2 * word_rows], *slacks = slacks_ + 2 * word_rows * word;
            const Floats* slopes = slopes_ + 2 * word_rows * word;
            const Size end = 2 * features_.rows_in(word);
            Bits y = signs_[word], active{};
            for (Size i = 0; i < end; ++i, y >>= 1) {
                const Floats slack = slacks[i] -= length * slopes[i];
                const Ints is_active = slack > 0;
                active = active >> 1 | (Bits(is_active) & sign_bit), count -= is_active;
                residuals[i] = times_sign(Floats(Ints(slack) & is_active), y);
            }
            active_[word] = active >> (2 * word_rows - end);
            features_.add_adjoint(word, residuals, descent_);
        }
        active_share_ = __builtin_convertvector(count, Floats) / float(real_rows_);
    }

    const Batch batch_;
    const SvmSettings settings_;
    const Features features_;
    const Size dimension_, real_rows_;
    const float ridge_;
    ActiveGrams active_grams_;
    Buffer<float> gram_;
    Buffer<Floats> hessians_, factors_, work_, w_, descent_, preconditioned_, direction_;
    Buffer<Floats> slacks_, slopes_; // 1 - margin for each real row, and the margin's slope
    Buffer<Bits> signs_, active_;
    Floats active_share_;
};

void solve_tall_svm(const Batch& batch, const SvmSettings& settings, const float* initial,
                    float* weights, bool* converged) {
    const FlushDenormals flush;
    TallSvm(batch, settings).run(initial, weights, converged);
}

} // namespace
} // namespace onebit
