// The SVM whose features are a block-circulant matrix times an inverse DFT, as in OFDM:
//
//     minimise  |x|^2 / 2 + C sum loss(y * G x),   (G x)[:, n] = F^H (H[:, n, :] x),
//
// with F unitary and H the spectrum of the taps. ADMM on z = G x needs only FFTs, one small solve
// for each bin, and a closed form for the loss. In its Douglas-Rachford form the state is one
// array v, with z = prox(v). Lanes hold outputs (antennas), except in the solves, where they hold
// bins.
#pragma once

#include "algebra/cholesky.h"
#include "algebra/fft.h"

namespace onebit {
namespace {

class CirculantSvm {
public:
    CirculantSvm(const Circulant& system, const SvmSettings& settings)
        : system_(system), settings_(settings), size_(system.size), inputs_(system.inputs),
          dimension_(2 * inputs_), groups_(blocks_of(lanes, system.outputs)),
          blocks_(blocks_of(lanes, size_)), stride_(blocks_ * lanes + 1), fft_(size_), bins_(size_),
          responses_(blocks_ * inputs_ * groups_ * lanes), signs_(groups_ * size_),
          state_(groups_ * size_), work_(groups_ * stride_),
          factors_(blocks_ * triangle(dimension_)), x_(blocks_ * dimension_), next_(dimension_),
          used_(blocks_) {
        for (Size position = 0; position < size_; ++position) {
            bins_[position] = fft_.bin(position);
            used_[position / lanes][position % lanes] = system.used[bins_[position]] ? 1 : 0;
        }
        transform_taps();
        factor_bins();
    }

    // Signs (size, outputs) to x (size, inputs). Returns whether it converged.
    bool run(const float* signs, float* solution) {
        for (Size i = 0; i < blocks_ * dimension_; ++i) x_[i] = Floats{};
        for (Size group = 0; group < groups_; ++group)
            for (Size t = 0; t < size_; ++t) {
                signs_[group * size_ + t] = load_outputs(signs + 2 * t * system_.outputs, group, 1);
                state_[group * size_ + t] = work(group)[t] = Complexes{};
            }
        bool converged = false;
        for (int round = 0; !converged && round < settings_.max_iterations; ++round) {
            for (Size group = 0; group < groups_; ++group) {
                if (round) fft_.run<true>(work(group));
                advance(group);
                fft_.run<false>(work(group));
            }
            converged = solve_bins();
        }
        for (Size position = 0; position < size_; ++position)
            for (Size i = 0; i < dimension_; ++i)
                solution[bins_[position] * dimension_ + i] =
                    x_[position / lanes * dimension_ + i][position % lanes];
        return converged;
    }

private:
    Complexes load_outputs(const float* values, Size group, Size stride) const {
        Complexes vector{};
        for (Size lane = 0, n = group * lanes; lane < lanes && n < system_.outputs; ++lane, ++n)
            vector.re[lane] = values[2 * n * stride], vector.im[lane] = values[2 * n * stride + 1];
        return vector;
    }

    Complexes* work(Size group) const { return work_ + group * stride_; }

    // (lanes / 4, groups, 4): a block is `lanes` bins in a row. A round reads these once, in order.
    Complexes* response(Size block, Size input) const {
        return responses_ + (block * inputs_ + input) * groups_ * lanes;
    }

    Size quad(Size lane, Size group) const { return (lane / 4 * groups_ + group) * 4; }

    // The responses carry the 1 / sqrt(size) of the unitary DFT.
    void transform_taps() {
        const Scalar unitary = {1 / __builtin_sqrtf(size_), 0};
        Complexes* spectrum = work(0);
        for (Size group = 0; group < groups_; ++group)
            for (Size k = 0; k < inputs_; ++k) {
                for (Size tap = 0; tap < system_.tap_count; ++tap) {
                    const float* first = system_.taps + 2 * (tap * system_.outputs * inputs_ + k);
                    spectrum[tap] = times(load_outputs(first, group, inputs_), unitary);
                }
                for (Size i = system_.tap_count; i < size_; ++i) spectrum[i] = Complexes{};
                fft_.run<false>(spectrum);
                for (Size i = 0; i < size_; ++i)
                    response(i / lanes, k)[quad(i % lanes, group) + i % 4] = spectrum[i];
            }
    }

    // h^H b over all outputs, with one bin of the block in each lane. four(lane, group) points at
    // b.
    template <class Four> ONEBIT_INLINE Complexes correlate(const Complexes* h, Four four) const {
        Floats re[lanes], im[lanes];
        for (int first = 0; first < lanes; first += 4) {
            Complexes sum[4] = {};
            for (Size group = 0; group < groups_; ++group)
#pragma GCC unroll 4
                for (int i = 0; i < 4; ++i) {
                    const Complexes &p = h[quad(first, group) + i], &q = four(first, group)[i];
                    sum[i].re = sum[i].re + p.re * q.re + p.im * q.im;
                    sum[i].im = sum[i].im + p.re * q.im - p.im * q.re;
                }
#pragma GCC unroll 4
            for (int i = 0; i < 4; ++i) re[first + i] = sum[i].re, im[first + i] = sum[i].im;
        }
        return {sum_each(re), sum_each(im)};
    }

    // I / penalty + H^H H, in real form.
    void factor_bins() {
        const float ridge = 1 / system_.penalty;
        Buffer<Floats> scratch(2 * dimension_);
        for (Size block = 0; block < blocks_; ++block) {
            Floats* matrix = factors_ + block * triangle(dimension_);
            for (Size j = 0; j < inputs_; ++j)
                for (Size k = 0; k <= j; ++k) {
                    const Complexes sum = correlate(response(block, j), [&](Size lane, Size group) {
                        return response(block, k) + quad(lane, group);
                    });
                    Floats *re = matrix + triangle(2 * j), *im = matrix + triangle(2 * j + 1);
                    re[2 * k] = im[2 * k + 1] = sum.re * float(size_) + (j == k ? ridge : 0);
                    im[2 * k] = sum.im * float(size_);
                    if (k < j) re[2 * k + 1] = -im[2 * k];
                }
            factor(matrix, dimension_, splat(ridge), scratch);
        }
    }

    // work = H x, in one block.
    void apply(Size block) {
        for (Size group = 0; group < groups_; ++group)
            for (int lane = 0; lane < lanes; lane += 4) {
                Complexes sum[4] = {};
                for (Size k = 0; k < inputs_; ++k) {
                    const Complexes* h = response(block, k) + quad(lane, group);
                    const float* x =
                        reinterpret_cast<float*>(x_ + block * dimension_ + 2 * k) + lane;
#pragma GCC unroll 4
                    for (int i = 0; i < 4; ++i) {
                        sum[i].re = sum[i].re + h[i].re * x[i] - h[i].im * x[lanes + i];
                        sum[i].im = sum[i].im + h[i].im * x[i] + h[i].re * x[lanes + i];
                    }
                }
#pragma GCC unroll 4
                for (int i = 0; i < 4; ++i) work(group)[block * lanes + lane + i] = sum[i];
            }
    }

    // Moves v towards work = G x, and leaves 2 prox(v) - v in work. The state holds y v.
    void advance(Size group) {
        const float c = settings_.c, penalty = system_.penalty, relaxation = system_.relaxation;
        const float share = settings_.squared ? 2 * c / (2 * c + penalty) : 1;
        const Floats cap = splat(settings_.squared ? huge : c / penalty);
        const auto push = [=](Floats m) { return min(max(share - share * m, Floats{}), cap); };
        const Floats* y = reinterpret_cast<Floats*>(signs_ + group * size_);
        Floats* margins = reinterpret_cast<Floats*>(state_ + group * size_);
        Floats* values = reinterpret_cast<Floats*>(work(group));
        for (Size i = 0, end = 2 * size_; i < end; ++i) {
            const Floats before = margins[i];
            const Floats m = before + relaxation * (y[i] * values[i] - before - push(before));
            margins[i] = m;
            values[i] = y[i] * (m + 2 * push(m));
        }
    }

    // Fits the next x to work, and leaves H x there. Returns whether x has stopped moving.
    bool solve_bins() {
        Floats moved{}, length{};
        for (Size block = 0; block < blocks_; ++block) {
            for (Size k = 0; k < inputs_; ++k) {
                const Complexes sum = correlate(response(block, k), [&](Size lane, Size group) {
                    return work(group) + block * lanes + lane;
                });
                next_[2 * k] = sum.re, next_[2 * k + 1] = sum.im;
            }
            solve(factors_ + block * triangle(dimension_), dimension_, next_);
            Floats* x = x_ + block * dimension_;
            for (Size i = 0; i < dimension_; ++i) {
                const Floats value = next_[i] * used_[block];
                moved += (value - x[i]) * (value - x[i]), length += value * value;
                x[i] = value;
            }
            apply(block);
        }
        return sum_lanes(moved) <= settings_.tolerance * settings_.tolerance * sum_lanes(length);
    }

    const Circulant system_;
    const SvmSettings settings_;
    const Size size_, inputs_, dimension_, groups_, blocks_;
    const Size stride_; // one more than needed, so that groups fall in different cache sets
    Fft fft_;
    Buffer<Size> bins_;
    Buffer<Complexes> responses_, signs_, state_, work_;
    Buffer<Floats> factors_, x_, next_, used_;
};

} // namespace
} // namespace onebit
