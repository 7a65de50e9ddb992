// How correlated a window of packed signs is: the squared norms of its Gram matrices, in integers.
#pragma once

#include "sync/integers.h"

namespace onebit {
namespace {

// For the signs of two items a and b of two antennas, the sum of conj(a) b / 2.
struct SignProducts {
    std::int8_t of[2][16][2][16] = {}; // (the first item only or both, a, re and im, b)

    constexpr SignProducts() {
        for (int items = 1; items <= 2; ++items)
            for (int a = 0; a < 16; ++a)
                for (int b = 0; b < 16; ++b)
                    for (int bit = 0; bit < 2 * items; bit += 2) {
                        const int a_re = 1 - (a >> bit & 2), a_im = 1 - 2 * (a >> bit & 1);
                        const int b_re = 1 - (b >> bit & 2), b_im = 1 - 2 * (b >> bit & 1);
                        of[items - 1][a][0][b] += (a_re * b_re + a_im * b_im) / 2;
                        of[items - 1][a][1][b] += (a_re * b_im - a_im * b_re) / 2;
                    }
    }
};
constexpr SignProducts sign_products;

class SignGram {
public:
    SignGram(const SignStream& stream, Size longest)
        : stream_(stream), words_(blocks_of(8, stream.width)),
          columns_(round_up(32 * words_, byte_lanes)), present_(columns_), masks_(words_),
          pairs_(longest * columns_), rows_(2 * words_ * min(longest, stream.antennas)) {
        for (Size antenna = 0; antenna < stream.antennas; ++antenna) {
            present_[column_of(antenna)] = 0xff;
            masks_[antenna / 32] |= std::uint64_t(3) << SignStream::bit_of(antenna % 32);
        }
    }

    // |Y(0)^H Y(lag)|^2 over the squared energy. Y(d) is the `length` items from `first + d` on,
    // and `span` items hold every Y that will be asked for.
    double norm(Size first, Size length, Size span, Size lag) {
        const double size = double(length) * stream_.antennas;
        if (lag == 0 && length < stream_.antennas)
            return between_items(first, length) / size / size;
        if (first != first_ || span != span_) read_pairs(first, span);
        return between_antennas(length, lag) / size / size;
    }

private:
    static Size column_of(Size antenna) {
        return antenna / 32 * 32 + (3 - antenna % 4) * 8 + antenna % 32 / 4;
    }

    void read_pairs(Size first, Size span) {
        typedef std::uint64_t Four __attribute__((vector_size(32)));
        const SignStream stream = stream_;
        const Size columns = columns_;
        for (Size w = 0; w < words_; ++w) {
            std::uint8_t* const pairs = pairs_ + 32 * w;
            Four next{};
            for (Size t = span - 1; t >= 0; --t) {
                const Four word = Four{} + stream.word(first + t, 8 * w);
                const Four now = word >> Four{0, 2, 4, 6} & 0x0303030303030303;
                const Four both = now | next << 2;
                std::memcpy(pairs + t * columns, &both, sizeof both);
                next = now;
            }
        }
        first_ = first;
        span_ = span;
    }

    double between_antennas(Size length, Size lag) const {
        constexpr Size together = 4, run = 2 * 63, stretch = 250 * run; // items that fit 8, 16 bits
        // In a large array, so many antennas from all over it stand for the rest, except at lag 0.
        constexpr Size enough_rows = 64;
        const Size stride = together * (lag ? max<Size>(stream_.antennas / enough_rows, 1) : 1);
        double total = 0;
        Size rows = 0;
        for (Size antenna = 0; antenna < stream_.antennas; antenna += stride)
            rows += min(together, stream_.antennas - antenna);
        for (Size column = 0; column < columns_; column += byte_lanes)
            for (Size antenna = 0; antenna < stream_.antennas; antenna += stride) {
                const std::uint8_t* own = pairs_ + column_of(antenna + together - 1);
                const std::uint8_t* others = pairs_ + lag * columns_ + column;
                const Octets present = load_as<Octets>(present_ + column);
                Uint16s sums[together][4] = {};
                // A longer window is rare enough to be judged by its beginning.
                const Size items = min(length, stretch);
                for (Size first = 0; first < items; first += run) {
                    Octets parts[together][2] = {};
                    const auto add = [&](Size t, Size both) {
                        const Octets b = load_as<Octets>(others + t * columns_);
                        for (Size i = 0; i < together; ++i) {
                            const auto& tables = sign_products.of[both][own[t * columns_ + 8 * i]];
                            parts[i][0] += look_up(tables[0], b);
                            parts[i][1] += look_up(tables[1], b);
                        }
                    };
                    const Size stop = min(first + run, items);
                    for (Size t = first; t + 1 < stop; t += 2) add(t, 1);
                    if (stop % 2) add(stop - 1, 0);
                    for (Size i = 0; i < together; ++i)
                        for (Size part = 0; part < 2; ++part) {
                            sums[i][part] += even_bytes(parts[i][part] & present);
                            sums[i][part + 2] += odd_bytes(parts[i][part] & present);
                        }
                }
                Floats squares{};
                for (Size i = 0; i < together; ++i)
                    if (antenna + together - 1 - i < stream_.antennas)
                        for (const Uint16s sum : sums[i]) squares += to_floats(pair_squares(sum));
                total += sum_tree(squares) * (double(length) / items) * (double(length) / items);
            }
        return total * stream_.antennas / rows;
    }

    // The same norm at lag 0, from the smaller matrix.
    double between_items(Size first, Size length) {
        constexpr std::uint64_t im_bits = 0x5555555555555555;
        std::uint64_t* const rows = rows_;
        const Size words = words_, antennas = stream_.antennas;
        for (Size t = 0; t < length; ++t)
            for (Size w = 0; w < words; ++w) {
                const std::uint64_t y = stream_.word(first + t, 8 * w);
                rows[2 * (t * words + w)] = y & masks_[w];
                rows[2 * (t * words + w) + 1] = // j y
                    ((~y & im_bits) << 1 | (y >> 1 & im_bits)) & masks_[w];
            }
        const auto squares = [=](Size count) {
            Size sum = 0;
            for (Size t = 1; t < length; ++t)
                for (Size s = 0; s < t; ++s) {
                    Size re = antennas, im = antennas;
                    for (Size w = 0; w < count; ++w) {
                        const std::uint64_t y = rows[2 * (t * count + w)];
                        re -= __builtin_popcountll(y ^ rows[2 * (s * count + w)]);
                        im -= __builtin_popcountll(y ^ rows[2 * (s * count + w) + 1]);
                    }
                    sum += re * re + im * im;
                }
            return sum;
        };
        return 2 * (words == 1 ? squares(1) : squares(words)) + length * antennas * antennas;
    }

    const SignStream stream_;
    const Size words_, columns_;
    Buffer<std::uint8_t> present_;
    Buffer<std::uint64_t> masks_;
    Buffer<std::uint8_t> pairs_; // (items, columns): the signs of an item and the next
    Buffer<std::uint64_t> rows_;
    Size first_ = -1, span_ = 0;
};

} // namespace
} // namespace onebit
