// Sliding correlation of packed signs with a mark's pilots, in integers, so that a position's
// result is the same wherever the stream is cut.
//
// Two items of one antenna are four bits, which index a table of what they add to a correlation.
// A byte shuffle looks up a vector's worth of positions at once.
#pragma once

#include "sync/integers.h"

namespace onebit {
namespace {

class LookupCorrelator {
public:
    LookupCorrelator(const SignStream& stream, Size longest)
        : stream_(stream),
          row_(round_up(min(chunk, stream.items) + longest + 2, byte_lanes) + 2 * byte_lanes),
          columns_(8 * row_), pairs_(row_) {}

    static double cycles_per_position(const MarkPlan& mark, Size antennas) {
        const double step = has_byte_shuffle ? 6.0 / byte_lanes : 10;
        return step * antennas * blocks_of(2, mark.items) * blocks_of(table_users, mark.rank);
    }

    // energies[t], over all antennas, of the mark at item `first + t`. Writes whole byte vectors.
    void run(const MarkPlan& mark, Size first, Size count, float* energies) {
        for (Size done = 0; done < count; done += chunk)
            run_chunk(mark, first + done, blocks_of(byte_lanes, min(chunk, count - done)),
                      energies + done);
    }

private:
    static constexpr Size chunk = 1024, outputs = 2 * table_users, step_bytes = 16 * outputs;
    static constexpr Size stretch = 250 * table_run; // so many lookups add up within 16 bits
    typedef Floats Tile[4];                          // position 4 i + r is lane i of vector r

    void run_chunk(const MarkPlan& mark, Size first, Size tiles, float* energies) {
        const Size steps = blocks_of(2, mark.items), items = tiles * byte_lanes + 2 * steps;
        const Size groups = blocks_of(table_users, mark.rank);
        Tile sums[chunk / byte_lanes];
        std::memset(sums, 0, tiles * sizeof(Tile));
        for (Size antenna = 0; antenna < stream_.antennas; ++antenna) {
            if (antenna % 32 == 0) read_columns(first, items, antenna / 4);
            read_pairs(antenna % 32, items);
            for (Size group = 0; group < groups; ++group) {
                const std::int8_t* tables = mark.tables + group * steps * step_bytes;
                for (Size tile = 0; tile < tiles; ++tile)
                    if (steps <= table_run)
                        add_short(tables, pairs_ + tile * byte_lanes, steps, sums[tile]);
                    else
                        add_long(tables, pairs_ + tile * byte_lanes, steps, sums[tile]);
            }
        }
        for (Size tile = 0; tile < tiles; ++tile)
            for (Size lane = 0; lane < lanes; ++lane)
                for (Size r = 0; r < 4; ++r) *energies++ = lane_of(sums[tile][r], lane) * mark.unit;
    }

    // Eight bytes of each item, transposed in blocks of 8 x 8.
    void read_columns(Size first, Size items, Size byte) {
        typedef std::uint8_t Sixteen __attribute__((vector_size(16)));
        typedef std::uint64_t Two __attribute__((vector_size(16)));
        const SignStream stream = stream_;
        std::uint8_t* const columns = columns_;
        const Size row = row_;
        for (Size t = 0; t < items; t += 8) {
            Sixteen x[4];
            for (Size i = 0; i < 4; ++i)
                x[i] = Sixteen(Two{stream.word(first + t + 2 * i, byte),
                                   stream.word(first + t + 2 * i + 1, byte)});
            for (int round = 0; round < 3; ++round) { // three perfect shuffles transpose
                const Sixteen y[4] = {interleaved<0>(x[0], x[2]), interleaved<8>(x[0], x[2]),
                                      interleaved<0>(x[1], x[3]), interleaved<8>(x[1], x[3])};
                for (Size i = 0; i < 4; ++i) x[i] = y[i];
            }
            for (Size i = 0; i < 8; ++i) store_as(Two(x[i / 2])[i % 2], columns + i * row + t);
        }
    }

    template <int i, class Sixteen> static ONEBIT_INLINE Sixteen interleaved(Sixteen a, Sixteen b) {
        return Sixteen{a[i],     b[i],     a[i + 1], b[i + 1], a[i + 2], b[i + 2],
                       a[i + 3], b[i + 3], a[i + 4], b[i + 4], a[i + 5], b[i + 5],
                       a[i + 6], b[i + 6], a[i + 7], b[i + 7]};
    }

    void read_pairs(Size antenna, Size items) {
        const std::uint8_t* column = columns_ + antenna / 4 * row_;
        std::uint8_t* const pairs = pairs_;
        const int shift = SignStream::bit_of(antenna % 4);
        for (Size t = 0; t < items; t += byte_lanes) {
            const Uint16s now = load_as<Uint16s>(column + t) >> shift & 0x0303;
            const Uint16s next = load_as<Uint16s>(column + t + 1) >> shift & 0x0303;
            store_as(now | next << 2, pairs + t);
        }
    }

    static ONEBIT_INLINE void add_run(const std::int8_t* tables, const std::uint8_t* pairs,
                                      Size steps, Octets* sums) {
        for (Size step = 0; step < steps; ++step) {
            const Octets index = load_as<Octets>(pairs + 2 * step);
            for (Size i = 0; i < outputs; ++i)
                sums[i] += look_up(tables + step * step_bytes + 16 * i, index);
        }
    }

    // The tables are scaled so that the squares add up within 16 bits.
    static ONEBIT_INLINE void add_short(const std::int8_t* tables, const std::uint8_t* pairs,
                                        Size steps, Tile& tile) {
        Octets sums[outputs] = {};
        add_run(tables, pairs, steps, sums);
        Uint16s even, odd;
        sum_squares<outputs>(sums, even, odd);
        tile[0] += to_floats(Bits(even) & 0xffff);
        tile[1] += to_floats(Bits(odd) & 0xffff);
        tile[2] += to_floats(Bits(even) >> 16);
        tile[3] += to_floats(Bits(odd) >> 16);
    }

    static void add_long(const std::int8_t* tables, const std::uint8_t* pairs, Size steps,
                         Tile& tile) {
        int shift = 0;
        while (stretch << shift < steps) ++shift;
        const std::int16_t half = (1 << shift) / 2;
        Uint16s totals[2][outputs] = {};
        for (Size first = 0; first < steps; first += stretch) {
            Uint16s parts[2][outputs] = {};
            for (Size step = first; step < min(first + stretch, steps); step += table_run) {
                Octets sums[outputs] = {};
                add_run(tables + step * step_bytes, pairs + 2 * step, min(table_run, steps - step),
                        sums);
                for (Size i = 0; i < outputs; ++i) {
                    parts[0][i] += even_bytes(sums[i]);
                    parts[1][i] += odd_bytes(sums[i]);
                }
            }
            for (Size odd = 0; odd < 2; ++odd)
                for (Size i = 0; i < outputs; ++i)
                    totals[odd][i] += Uint16s(Int16s(parts[odd][i] + half) >> shift);
        }
        const float gain = float(1 << shift) * float(1 << shift);
        for (Size odd = 0; odd < 2; ++odd)
            for (Size i = 0; i < outputs; i += 2) {
                const Bits re = Bits(totals[odd][i]), im = Bits(totals[odd][i + 1]);
                tile[odd] += gain * to_floats(pair_squares(Uint16s((re & 0xffff) | im << 16)));
                tile[odd + 2] +=
                    gain * to_floats(pair_squares(Uint16s(re >> 16 | (im & 0xffff0000))));
            }
    }

    const SignStream stream_;
    const Size row_;
    Buffer<std::uint8_t> columns_, pairs_;
};

} // namespace
} // namespace onebit
