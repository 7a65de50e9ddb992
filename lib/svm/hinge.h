// The plain-hinge SVM, one problem in each lane:
//
//     minimise  |w|^2 / 2 + C sum_i max(0, 1 - y_i a_i^T w),
//
// by coordinate ascent on its dual (Hsieh et al., 2008), where w = sum_i alpha_i y_i a_i and
// 0 <= alpha_i <= C. A duality gap g puts w within sqrt(2 g) of the solution.
#pragma once

#include "algebra/products.h"

namespace onebit {
namespace {

class HingeSvm {
public:
    HingeSvm(const Batch& batch, const SvmSettings& settings)
        : batch_(batch), settings_(settings), features_(batch), dimension_(features_.dimension),
          signs_(features_.words), alpha_(2 * features_.rows), w_(dimension_), steps_(batch.rows),
          order_(batch.rows) {
        for (Size row = 0; row < batch.rows; ++row) {
            float norm = 0;
            for (Size k = 0; k < dimension_; ++k)
                norm += features_.row(row)[k] * features_.row(row)[k];
            steps_[row] = 1 / max(norm, 1e-30f);
            rounding_ += 1e-11f * settings.c * settings.c * norm;
        }
    }

    Size run(float* weights) {
        Size unconverged = 0;
        for (Size first = 0; first < batch_.problems; first += lanes) {
            const Size count = min<Size>(lanes, batch_.problems - first);
            gather_signs(batch_, first, signs_);
            Ints done;
            for (int lane = 0; lane < lanes; ++lane) done[lane] = -(lane >= count);
            done = ascend(done);
            unconverged += __builtin_popcount(true_lanes(~done));
            scatter(w_, count, dimension_, weights + first * dimension_);
        }
        return unconverged;
    }

private:
    static constexpr int sweeps_between_checks = 8;

    Ints ascend(Ints done) {
        // Where A^T y vanishes, alpha = C and w = 0 is the solution.
        for (Size i = 0; i < 2 * features_.rows; ++i) alpha_[i] = splat(settings_.c);
        rebuild_weights();
        done |= dot(w_, w_, dimension_) <= rounding_;
        const Ints zero = done;
        for (Size i = 0; i < 2 * features_.rows; ++i) alpha_[i] = Floats{};
        for (Size k = 0; k < dimension_; ++k) w_[k] = Floats{};
        for (Size row = 0; row < batch_.rows; ++row) order_[row] = row;
        std::uint64_t random = 1;
        for (int sweep = 1; any(~done) && sweep <= settings_.max_iterations; ++sweep) {
            for (Size i = batch_.rows; i > 0; --i) { // a new order each sweep converges far sooner
                random = random * 6364136223846793005u + 1442695040888963407u;
                Size& chosen = order_[(random >> 32) * i >> 32];
                const Size row = chosen;
                chosen = order_[i - 1], order_[i - 1] = row;
                update(row, done);
            }
            if (sweep % sweeps_between_checks == 0) done |= has_converged();
        }
        for (Size k = 0; k < dimension_; ++k) w_[k] = zero ? Floats{} : w_[k];
        return done;
    }

    // The two real rows of a complex one are orthogonal, so one update serves both.
    void update(Size row, Ints done) {
        const float* a = features_.row(row);
        Floats z[2] = {}, change[2];
        for (Size k = 0; k < dimension_; k += 2) {
            z[0] += a[k] * w_[k] - a[k + 1] * w_[k + 1];
            z[1] += a[k] * w_[k + 1] + a[k + 1] * w_[k];
        }
        for (int part = 0; part < 2; ++part) {
            const Bits y = sign_of(2 * row + part);
            Floats& alpha = alpha_[2 * row + part];
            const Floats free = alpha + (1 - times_sign(z[part], y)) * steps_[row];
            const Floats next = done ? alpha : min(max(free, Floats{}), splat(settings_.c));
            change[part] = times_sign(next - alpha, y);
            alpha = next;
        }
        for (Size k = 0; k < dimension_; k += 2) {
            w_[k] += a[k] * change[0] + a[k + 1] * change[1];
            w_[k + 1] += a[k] * change[1] - a[k + 1] * change[0];
        }
    }

    Bits sign_of(Size real_row) const { return signs_[real_row / 32] >> real_row % 32; }

    void rebuild_weights() {
        for (Size k = 0; k < dimension_; ++k) w_[k] = Floats{};
        for (Size word = 0; word < features_.words; ++word) {
            Floats terms[2 * word_rows];
            for (Size i = 0; i < 2 * features_.rows_in(word); ++i)
                terms[i] = times_sign(alpha_[32 * word + i], signs_[word] >> i);
            features_.add_adjoint(word, terms, w_);
        }
    }

    Ints has_converged() const {
        Floats gap{};
        for (Size word = 0; word < features_.words; ++word)
            features_.multiply(word, w_, [&](Size i, Floats z) {
                const Size index = 32 * word + i;
                if (index >= 2 * batch_.rows) return;
                const Floats slack = 1 - times_sign(z, sign_of(index));
                gap += slack * (slack > 0 ? settings_.c - alpha_[index] : -alpha_[index]);
            });
        const Floats size = settings_.tolerance * settings_.tolerance * dot(w_, w_, dimension_);
        return (2 * gap <= size) & (size < huge);
    }

    const Batch batch_;
    const SvmSettings settings_;
    const Features features_;
    const Size dimension_;
    float rounding_ = 0;
    Buffer<Bits> signs_;
    Buffer<Floats> alpha_, w_;
    Buffer<float> steps_;
    Buffer<Size> order_;
};

} // namespace
} // namespace onebit
