// The LDPC encoder, with rate matching. It holds one bit in each byte.
#pragma once

#include "codes/ldpc_layout.h"

#include <cstring>
#include <vector>

namespace onebit {
namespace {

// sum[i] ^= bits[(i + shift) mod count].
inline void add_rotated(const std::uint8_t* bits, int shift, int count, std::uint8_t* sum) {
    for (int i = shift; i < count; ++i) sum[i - shift] ^= bits[i];
    for (int i = 0; i < shift; ++i) sum[count - shift + i] ^= bits[i];
}

// `bytes` are taken from their most significant bit down.
inline void ldpc_encode(const LdpcBlock& block, const std::uint8_t* bytes, std::uint8_t* sent) {
    const LdpcLayout code(block);
    const int lifting = code.lifting;
    std::vector<std::uint8_t> word(code.columns * lifting);
    for (Size i = 0; i < code.info_bits; ++i) word[i] = bytes[i / 8] >> (7 - i % 8) & 1;

    // Adds a row's columns before `end` to `sum`, and returns the row's next edge.
    const auto add_row = [&](int row, int end, std::uint8_t* sum) {
        const LdpcLayout::Edge* edge = code.edges + code.starts[row];
        for (; edge->column < end; ++edge)
            add_rotated(&word[edge->column * lifting], edge->shift, lifting, sum);
        return *edge;
    };

    // In the sum of the core rows all parity cancels, but for the first column in one middle row.
    std::vector<std::uint8_t> sum(lifting);
    int shift = 0;
    for (int row = 0; row < code.core_rows; ++row) {
        const LdpcLayout::Edge next = add_row(row, code.first_parity, sum.data());
        if ((row == 1 || row == 2) && next.column == code.first_parity) shift = next.shift;
    }
    add_rotated(sum.data(), (lifting - shift) % lifting, lifting,
                &word[code.first_parity * lifting]);

    // Each further column is the last of some row, and is not shifted there.
    for (int parity = 1; parity < code.rows; ++parity) {
        const int column = code.first_parity + parity;
        add_row(parity < code.core_rows ? parity - 1 : parity, column, &word[column * lifting]);
    }
    code.for_sent_runs([&](Size first, Size place, Size count) {
        std::memcpy(sent + first, &word[place], count);
    });
}

} // namespace
} // namespace onebit
