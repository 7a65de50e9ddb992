// The LDPC decoder: layered belief propagation, with a row's checks across the lanes.
//
// Beliefs are 16-bit LLRs in 32nds, positive for 0, so every instruction set decides alike. A
// column stays rotated as the last row left it, and is stored twice over, so any rotation is a
// plain load. A check answers its least sure bit from all the others, and the others from all of
// its bits (approximate min*: Jones, Valles, Smith and Villasenor, MILCOM 2003).
#pragma once

#include "codes/ldpc_layout.h"
#include "codes/viterbi.h"

namespace onebit {
namespace {

class LdpcDecoder {
public:
    explicit LdpcDecoder(const LdpcBlock& block)
        : code_(block), vectors_(blocks_of(soft_lanes, block.lifting)),
          stride_(2 * vectors_ * soft_lanes), length_(code_.columns * block.lifting),
          beliefs_(code_.columns * stride_), messages_(code_.starts[code_.rows] * vectors_),
          received_(block.sent_bits), channel_(length_), word_(length_), change_(stride_),
          used_(vectors_), checks_(vectors_) {
        for (int i = 0; i < block.lifting; ++i) used_[i / soft_lanes][i % soft_lanes] = -1;
        schedule();
    }

    // Forgets the messages.
    void reset() {
        std::memset(beliefs_, 0, code_.columns * stride_ * sizeof(Soft));
        std::memset(messages_, 0, starts_[code_.rows] * vectors_ * sizeof(Softs));
        std::memset(channel_, 0, length_ * sizeof(Soft));
    }

    // Takes new values (sent_bits) from the channel, and keeps the checks' messages. Stops, and
    // returns true, once all checks hold and no bit of information is left undecided.
    bool iterate(const Soft* channel, int iterations) {
        receive(channel);
        for (int i = 0; i < iterations; ++i) {
            for (int layer = 0; layer < code_.rows; ++layer) {
                ask_bits(starts_[layer], starts_[layer + 1]);
                answer_bits(starts_[layer], starts_[layer + 1]);
            }
            if (checks_hold() && is_decided()) return true;
        }
        return false;
    }

    // What all the other bits say of each sent bit.
    void extrinsic(Soft* values) const {
        code_.for_sent_runs([&](Size first, Size place, Size count) {
            const Soft* __restrict beliefs = in_order(place / code_.lifting);
            const Soft* __restrict own = received_ + first;
            Soft* __restrict to = values + first;
            for (Size i = 0; i < count; ++i) {
                const Soft total = Soft(finer / 2 - beliefs[i]) >> finer_bits;
                to[i] = limited<Soft>(total - own[i], largest_soft);
            }
        });
    }

    // The information, most significant bit first.
    void decide(std::uint8_t* bytes) const {
        for (int column = 0; column < code_.first_parity; ++column)
            std::memcpy(word_ + column * code_.lifting, in_order(column),
                        code_.lifting * sizeof(Soft));
        const Soft* __restrict beliefs = word_;
        const Size count = code_.info_bits / 8;
        for (Size i = 0; i < count; ++i) {
            std::uint8_t byte = 0;
            for (int bit = 0; bit < 8; ++bit) byte |= (beliefs[8 * i + bit] >> 15) & (128 >> bit);
            bytes[i] = byte;
        }
    }

private:
    static constexpr int finer_bits = 2;
    static constexpr Soft finer = 1 << finer_bits; // steps of a belief in one of a Soft
    static constexpr Soft largest_soft = 255;
    // A belief is the channel's value and at most 30 messages, so this keeps it within 16 bits.
    static constexpr Soft certain = finer * largest_soft;

    // Places in `beliefs_`.
    struct Edge {
        int column;  // where this row leaves the column
        int handed;  // its bits in this row's order, as the row before left them
        int resting; // the same between iterations
    };
    struct Checks {
        Softs least;  // the magnitude of the least sure bit
        Softs others; // that of the sum of the other bits
        Softs signs;  // negative where the check fails
    };

    template <class T> static ONEBIT_INLINE T limited(T x, T most) {
        return max<T>(min<T>(x, most), -most);
    }
    static ONEBIT_INLINE Softs magnitude(Softs x) { return x < 0 ? -x : x; }

    static ONEBIT_INLINE Softs load_softs(const Soft* from) {
        Softs vector;
        std::memcpy(&vector, from, sizeof vector);
        return vector;
    }

    // Go from a column's last vector to its first, which then covers the last one's spare lanes.
    static ONEBIT_INLINE void store_twice(Softs vector, Soft* to, Size lifting) {
        std::memcpy(to, &vector, sizeof vector);
        std::memcpy(to + lifting, &vector, sizeof vector);
    }

    // The magnitude of the LLR of two bits' sum: min(a, b) - f(|a - b|) + f(a + b), where
    // f(x) = ln(1 + exp(-x)) is within 0.05 of max(3.25 - x, 0)^2 / 16.
    static ONEBIT_INLINE Softs of_sum(Softs a, Softs b) {
        constexpr Soft reach = 104;
        const Softs low = min(a, b);
        const Softs room = reach - max(a, b);
        const Softs near = max(room + low, Softs{});
        const Softs far = max(room - low, Softs{});
        return low - (((near - far) * (near + far) + 256) >> 9);
    }

    // Rows with few punctured bits go first, and short ones among those: they are the first that
    // have something to say. The last row, whose parity may be partly unsent, stays last. A clean
    // block then needs one iteration.
    void schedule() {
        int order[LdpcLayout::most_rows];
        int costs[LdpcLayout::most_rows];
        for (int row = 0; row < code_.rows; ++row) {
            costs[row] = 0;
            for (int e = code_.starts[row]; e < code_.starts[row + 1]; ++e)
                costs[row] += code_.edges[e].column < punctured_columns ? code_.most_columns : 1;
            int place = row;
            const bool is_last = row == code_.rows - 1;
            for (; !is_last && place > 0 && costs[order[place - 1]] > costs[row]; --place)
                order[place] = order[place - 1];
            order[place] = row;
        }
        const auto for_edges = [&](auto work) {
            int count = 0;
            for (int layer = 0; layer < code_.rows; ++layer) {
                for (int e = code_.starts[order[layer]]; e < code_.starts[order[layer] + 1]; ++e)
                    work(edges_[count++], code_.edges[e].column, code_.edges[e].shift);
                starts_[layer + 1] = count;
            }
        };
        for_edges([&](Edge&, int column, int shift) { rotations_[column] = shift; });
        int rotations[LdpcLayout::most_columns];
        std::memcpy(rotations, rotations_, sizeof rotations);
        for_edges([&](Edge& edge, int column, int shift) {
            edge = {place_of(column, 0), place_of(column, shift - rotations[column]),
                    place_of(column, shift - rotations_[column])};
            rotations[column] = shift;
        });
    }

    int place_of(int column, int rotation) const {
        return column * stride_ + (rotation < 0 ? rotation + code_.lifting : rotation);
    }

    const Soft* in_order(int column) const {
        return beliefs_ + place_of(column, -rotations_[column]);
    }

    // Puts the new channel values in the old ones' place within the beliefs.
    void receive(const Soft* channel) {
        const Size lifting = code_.lifting;
        std::memcpy(received_, channel, code_.sent_bits * sizeof(Soft));
        std::memset(word_, 0, length_ * sizeof(Soft));
        for (Size i = code_.info_bits; i < code_.first_parity * lifting; ++i) word_[i] = certain;
        code_.for_sent_runs([&](Size first, Size place, Size count) {
            for (Size i = 0; i < count; i += soft_lanes) {
                const Softs values = load_softs(received_ + first + i) & first_lanes(count - i);
                Softs sum = load_softs(word_ + place + i) - values * finer;
                sum = limited(sum, Softs{} + certain);
                std::memcpy(word_ + place + i, &sum, sizeof sum);
            }
        });
        for (int column = 0; column < code_.columns; ++column) {
            const Soft* now = word_ + column * lifting;
            const Soft* before = channel_ + column * lifting;
            const Soft* change = change_ + rotations_[column];
            Soft* twice = change_;
            Soft* beliefs = beliefs_ + column * stride_;
            const Softs* used = used_;
            const Size last = (vectors_ - 1) * soft_lanes;
            for (Size i = last; i >= 0; i -= soft_lanes)
                store_twice(load_softs(now + i) - load_softs(before + i), twice + i, lifting);
            for (Size i = last, v = vectors_ - 1; i >= 0; i -= soft_lanes, --v)
                store_twice(load_softs(beliefs + i) + (load_softs(change + i) & used[v]),
                            beliefs + i, lifting);
        }
        std::memcpy(channel_, word_, length_ * sizeof(Soft));
    }

    static ONEBIT_INLINE Softs first_lanes(Size count) {
        static constexpr Soft numbers[32] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                             11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                             22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
        return load_softs(numbers) < Soft(count);
    }

    // Replaces a row's messages by what its bits believe without them. Spare lanes stay at zero.
    void ask_bits(int first, int end) {
        const Size vectors = vectors_;
        for (Size v = 0; v < vectors; ++v) {
            const Soft* beliefs = beliefs_ + v * soft_lanes;
            const Softs used = used_[v];
            Softs* message = messages_ + first * vectors + v * (end - first);
            Softs signs{};
            const auto ask = [&](int e) ONEBIT_INLINE_LAMBDA {
                const Softs belief = (load_softs(beliefs + edges_[e].handed) - *message) & used;
                *message++ = belief;
                signs ^= belief;
                return magnitude(belief);
            };
            const Softs a = ask(first);
            const Softs b = ask(first + 1);
            Softs least = min(a, b);
            Softs others = min(max(a, b), Softs{} + certain);
            for (Size e = first + 2; e < end; ++e) {
                const Softs next = ask(e);
                others = of_sum(others, max(least, next));
                least = min(least, next);
            }
            checks_[v] = {least, others, signs};
        }
    }

    // Works out the row's new messages, and adds them to the beliefs.
    void answer_bits(int first, int end) {
        const Size vectors = vectors_;
        const Size lifting = code_.lifting;
        for (Size v = vectors - 1; v >= 0; --v) {
            Soft* beliefs = beliefs_ + v * soft_lanes;
            Softs* message = messages_ + first * vectors + v * (end - first);
            const Checks checks = checks_[v];
            const Softs all = of_sum(checks.others, checks.least);
            for (Size e = first; e < end; ++e) {
                const Softs belief = *message;
                const Softs size = max(all, checks.others & (magnitude(belief) == checks.least));
                const Softs flip = (checks.signs ^ belief) >> 15;
                const Softs answer = (size ^ flip) - flip;
                *message++ = answer;
                store_twice(belief + answer, beliefs + edges_[e].column, lifting);
            }
        }
    }

    bool checks_hold() const {
        for (int layer = code_.rows - 1; layer >= 0; --layer) {
            Softs failed{};
            for (Size v = 0; v < vectors_; ++v) {
                Softs signs{};
                for (Size e = starts_[layer]; e < starts_[layer + 1]; ++e)
                    signs ^= load_softs(beliefs_ + v * soft_lanes + edges_[e].resting);
                failed |= signs & used_[v];
            }
            if (mask_bits(failed < 0, Softs{})) return false;
        }
        return true;
    }

    // Silence would satisfy every check.
    bool is_decided() const {
        Softs open{};
        for (int column = 0; column < code_.first_parity; ++column)
            for (Size v = 0; v < vectors_; ++v)
                open |= (load_softs(beliefs_ + column * stride_ + v * soft_lanes) == 0) & used_[v];
        return !mask_bits(open, Softs{});
    }

    const LdpcLayout code_;
    const Size vectors_;     // that cover a column
    const Size stride_;      // between the columns of `beliefs_`
    const Size length_;      // of the codeword
    Buffer<Soft> beliefs_;   // (columns, stride)
    Buffer<Softs> messages_; // for each layer, (vectors, its edges)
    Buffer<Soft> received_;  // (sent_bits)
    Buffer<Soft> channel_;   // (length): the channel's share of the beliefs
    Buffer<Soft> word_;      // (length), scratch
    Buffer<Soft> change_;    // (stride), scratch
    Buffer<Softs> used_;     // (vectors): -1 in the lanes that hold a bit
    Buffer<Checks> checks_;  // (vectors), of the row in hand
    Edge edges_[LdpcLayout::most_edges];
    int starts_[LdpcLayout::most_rows + 1] = {};   // of each layer's edges
    int rotations_[LdpcLayout::most_columns] = {}; // between iterations
};

// `llrs` is (rounds, sent_bits): each round is one call of iterate. Returns what the last one did.
bool ldpc_decode(const LdpcBlock& block, const float* llrs, Size rounds, int iterations,
                 std::uint8_t* bytes, float* extrinsic) {
    LdpcDecoder decoder(block);
    Buffer<Soft> soft(block.sent_bits);
    bool holds = false;
    for (Size round = 0; round < rounds; ++round) {
        to_soft(llrs + round * block.sent_bits, block.sent_bits, soft);
        holds = decoder.iterate(soft, iterations);
    }
    decoder.decide(bytes);
    decoder.extrinsic(soft);
    for (Size i = 0; i < block.sent_bits; ++i) extrinsic[i] = soft[i] / 8.0f;
    return holds;
}

} // namespace
} // namespace onebit
