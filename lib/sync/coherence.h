// A very cheap test of whether the antennas hear something in common. If they do, items that are
// far apart in time point in like directions, and a few pairs of items show it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace onebit {
namespace {

class CoherenceTest {
public:
    // `signs` are packed, and a cell has at least four items.
    CoherenceTest(const std::uint8_t* signs, Size items, Size antennas, Size cell)
        : signs_(signs), items_(items), width_((antennas + 3) / 4), cell_(cell),
          antennas_(std::min<Size>(antennas, 32)) {
        const std::uint8_t last = 0xff << 2 * (-antennas_ & 3);
        std::uint8_t bytes[8] = {};
        std::memset(bytes, 0xff, (antennas_ + 3) / 4);
        bytes[(antennas_ - 1) / 4] = last;
        std::memcpy(&mask_, bytes, sizeof mask_);
        // What a strong signal with eight paths makes of the mean of |a^H b|^2, or a little less.
        const double ratio = std::max(1 + 0.025 * antennas_, 1.3);
        slope_ = (1 - 1 / ratio) / antennas_;
        offset_ = 1.5 * std::log(ratio); // three real parts count in each step
    }

    // The first item of the first whole cell that is coherent, or of the cell after the last.
    Size first_coherent() const {
        Size first = 0;
        while (first + cell_ <= items_ && !is_coherent(first)) first += cell_;
        return first;
    }

private:
    // Wald's sequential test. It misses one signal in e^4, and noise passes once in e^12.
    bool is_coherent(Size first) const {
        constexpr float surely_not = -4, surely = 12;
        const Size half = cell_ / 2, quarter = cell_ / 4;
        float evidence = 0;
        for (Size round = 0; round < quarter; ++round)
            for (Size t = 0; t < quarter; ++t) {
                // Near items are alike in any narrow band, and one lag may be a tone's period.
                const Size late =
                    first + half + quarter + unsigned(t * 5 + round) % unsigned(quarter);
                evidence += evidence_of(product(first + t, late - quarter),
                                        product(first + quarter + t, late));
                if (evidence < surely_not || evidence > surely) return evidence > 0;
            }
        return evidence > surely / 2;
    }

    struct Product {
        Size re, im;
    };

    // The ADCs' thresholds add the same to both real parts. That counts only if it is overwhelming,
    // but not if the items are equal, as a dead input's are.
    float evidence_of(Product a, Product b) const {
        const Size least = std::min(a.re, b.re);
        const Size common = 2 * least > antennas_ && least < antennas_ ? least : 0;
        const float real = (a.re - b.re) * (a.re - b.re) / 2.0f + common * common;
        return slope_ * (real + a.im * a.im + b.im * b.im) - offset_;
    }

    // Half of a^H b, for two items.
    Product product(Size first, Size second) const {
        constexpr std::uint64_t im_bits = 0x5555555555555555;
        const std::uint64_t a = item(first), b = item(second);
        const std::uint64_t turned = (~b & im_bits) << 1 | (b >> 1 & im_bits);
        return {antennas_ - ones(a ^ b), antennas_ - ones(a ^ turned)};
    }

    std::uint64_t item(Size t) const {
        std::uint64_t word = 0;
        if ((items_ - t) * width_ >= 8) {
            std::memcpy(&word, signs_ + t * width_, 8);
        } else {
            std::memcpy(&word, signs_ + t * width_, width_);
        }
        return word;
    }

    // This is built for any processor, and not all count bits.
    Size ones(std::uint64_t word) const {
        word &= mask_;
        word -= word >> 1 & 0x5555555555555555;
        word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
        return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
    }

    const std::uint8_t* const signs_;
    const Size items_, width_, cell_, antennas_; // of the antennas, as many as a word holds
    std::uint64_t mask_;
    float slope_, offset_;
};

} // namespace
} // namespace onebit
