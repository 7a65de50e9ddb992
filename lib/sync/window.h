// What the chance test needs of a mark's window in floating point.
#pragma once

#include "algebra/fft.h"
#include "sync/screen.h"

namespace onebit {
namespace {

// A complex matrix whose rows are whole vectors.
class RowMatrix {
public:
    RowMatrix(Size rows, Size columns)
        : rows(rows), columns(columns), vectors(blocks_of(lanes, columns)), data_(rows * vectors) {}

    const Size rows, columns, vectors;

    Complexes* row(Size i) const { return data_ + i * vectors; }
    Scalar at(Size i, Size j) const { return lane_of(row(i)[j / lanes], j % lanes); }

    double squared_norm() const {
        double sum = 0;
        for (Size i = 0; i < rows * vectors; ++i) sum += sum_tree(norm(data_[i]));
        return sum;
    }

    // Becomes x^H x.
    void set_to_gram(const RowMatrix& x) {
        constexpr Size together = 4;
        for (Size i = 0; i < rows; i += together)
            for (Size v = 0; v < vectors; ++v) {
                Complexes sums[together] = {};
                for (Size t = 0; t < x.rows; ++t)
                    for (Size k = 0; k < together; ++k)
                        sums[k] = plus_times<true>(sums[k], x.row(t)[v], x.at(t, i + k));
                for (Size k = 0; k < min(together, rows - i); ++k) row(i + k)[v] = sums[k];
            }
    }

    void set_to_transposed(const RowMatrix& x) {
        for (Size i = 0; i < rows; ++i)
            for (Size j = 0; j < columns; ++j) {
                row(i)[j / lanes].re[j % lanes] = x.at(j, i).re;
                row(i)[j / lanes].im[j % lanes] = x.at(j, i).im;
            }
    }

private:
    Buffer<Complexes> data_;
};

// One mark's window (length, antennas): its signs, or with a pulse what passes the matched filter.
class Window {
public:
    Window(const SearchPlan& plan, const MarkPlan& mark, const SignStream& stream, Size first)
        : values_(mark.length, stream.antennas) {
        const PulsePlan& pulse = plan.pulse;
        Buffer<Complexes> signs(pulse.length ? mark.items : 0);
        for (Size v = 0; v < values_.vectors; ++v) {
            const SignReader<Floats> read(stream, v * lanes, 1);
            for (Size t = 0; t < mark.items; ++t) {
                const Parts<Floats> y = read(first + t);
                (pulse.length ? signs[t] : values_.row(t)[v]) = Complexes{y.re, y.im};
            }
            for (Size n = 0; pulse.length && n < mark.length; ++n) {
                const Size size = pulse.samples_per_symbol;
                const Size begin = n * size - (pulse.length - size) / 2;
                Complexes sum{};
                for (Size t = max<Size>(begin, 0); t < min(begin + pulse.length, mark.items); ++t)
                    sum = sum + signs[t] * pulse.taps[t - begin];
                values_.row(n)[v] = sum;
            }
        }
        energy_ = max(values_.squared_norm(), 1e-6);
    }

    // The share of the energy in the span of an orthonormal basis (rank, length).
    double share(const float* basis, Size rank) const {
        const Scalar* factors = reinterpret_cast<const Scalar*>(basis);
        Floats sum{};
        for (Size k = 0; k < rank; ++k)
            for (Size v = 0; v < values_.vectors; ++v) {
                Complexes fit{};
                for (Size t = 0; t < values_.rows; ++t)
                    fit = plus_times<true>(fit, values_.row(t)[v], factors[k * values_.rows + t]);
                sum += norm(fit);
            }
        return sum_tree(sum) / energy_;
    }

    // Of the principal components' shares of the energy, the sum of the squares or fourth powers.
    double sum_of_powers(int power) const {
        const Size size = min(values_.rows, values_.columns);
        RowMatrix gram(size, size);
        if (size == values_.columns) {
            gram.set_to_gram(values_);
        } else {
            RowMatrix transposed(values_.columns, size);
            transposed.set_to_transposed(values_);
            gram.set_to_gram(transposed);
        }
        for (Size i = 0; i < size * gram.vectors; ++i)
            gram.row(0)[i] = gram.row(0)[i] * float(1 / energy_);
        if (power == 2) return gram.squared_norm();
        RowMatrix square(size, size);
        square.set_to_gram(gram);
        return square.squared_norm();
    }

private:
    RowMatrix values_;
    double energy_;
};

// The mean share of pilots with other phases, over that in white noise. OFDM data crowd into their
// carriers, and have prefixes.
class Crowding {
public:
    Crowding(const SearchPlan& plan, const SignStream& stream)
        : stream_(stream), size_(plan.subcarriers), delay_(plan.taps - 1),
          screen_(plan.marks[0].screen),
          short_(size_ >= 16 && screen_.size <= most_short_bins && screen_.kept % size_ == 0),
          fft_(short_ ? 1 : size_), bins_(size_), folded_(size_) {
        for (Size i = 1; i < size_; ++i)
            bins_[i] = short_ ? bins_[i / 2] / 2 + i % 2 * (size_ / 2) : fft_.bin(i);
    }

    double of(const MarkPlan& mark, Size first) {
        double power = 0;
        for (Size s = 0; s < mark.symbols; ++s) {
            const Size begin = first + delay_ + (s ? mark.symbol_ends[s - 1] : 0);
            const Size body = first + delay_ + mark.symbol_ends[s] - size_;
            const std::uint8_t* carriers = mark.carriers + s * size_;
            power += short_ ? power_on<Uint16s>(carriers, begin, body, 32767 / (3 * size_))
                            : power_on<Floats>(carriers, begin, body, 1);
        }
        return max(power / (2 * mark.length), 1.0);
    }

private:
    void transform(Parts<Floats>* x) { fft_.run<false>(reinterpret_cast<Complexes*>(x)); }
    void transform(Parts<Uint16s>* x) const {
        ScreenFft<Uint16s>::forward(x, size_, screen_.kept_roots, screen_.kept / size_);
    }

    // The mean on the carriers, of the symbol with its prefix added to its end.
    template <class Vector>
    double power_on(const std::uint8_t* carriers, Size begin, Size body, Size amplitude) {
        Parts<Vector>* const folded = reinterpret_cast<Parts<Vector>*>(&folded_[0]);
        const Size size = size_;
        Floats sum{};
        Size count = 0;
        for (Size first = 0; first < stream_.antennas; first += SignReader<Vector>::antennas) {
            const SignReader<Vector> read(stream_, first, amplitude);
            for (Size t = 0; t < size; ++t) folded[t] = read(body + t);
            for (Size t = begin - body; t < 0; ++t)
                folded[size + t] = ScreenFft<Vector>::plus(folded[size + t], read(body + t));
            transform(folded);
            count = 0;
            for (Size i = 0; i < size; ++i) {
                const bool used = carriers[bins_[i]];
                sum += ScreenFft<Vector>::energy(folded[i]) * float(used);
                count += used;
            }
        }
        return sum_tree(sum) / max<Size>(count * stream_.antennas * amplitude * amplitude, 1);
    }

    const SignStream stream_;
    const Size size_, delay_;
    const ScreenPlan& screen_;
    const bool short_; // whether the screen's faster transform serves this size
    Fft fft_;
    Buffer<std::int32_t> bins_;
    Buffer<Complexes> folded_;
};

} // namespace
} // namespace onebit
