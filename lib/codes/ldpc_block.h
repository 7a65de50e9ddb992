// One block of the LDPC code of 3GPP TS 38.212. Part of kernel.h.
#pragma once

namespace onebit {

struct LdpcBlock {
    int graph, lifting; // base graph 1 or 2, and the bits in each of its columns
    Size info_bits;     // without the filler bits
    Size sent_bits;     // after rate matching
};

namespace {

constexpr int largest_lifting = 384;
constexpr int punctured_columns = 2; // the first ones, which are never sent

constexpr int info_columns(int graph) { return graph == 1 ? 22 : 10; }

// The row of table 5.3.2-1 that holds this lifting size, or -1.
constexpr int lifting_set(int lifting) {
    if (lifting < 2 || lifting > largest_lifting) return -1;
    const int odd_part = lifting >> __builtin_ctz(lifting);
    return odd_part <= 15 ? odd_part / 2 : -1;
}

// The rule that a block breaks, or null. The encoder and the decoder take only blocks with none.
constexpr const char* broken_rule(const LdpcBlock& block) {
    if (block.graph != 1 && block.graph != 2) return "an LDPC block's graph must be 1 or 2";
    if (lifting_set(block.lifting) < 0) return "an LDPC block's lifting must be one of TS 38.212's";
    if (block.info_bits % 8 || block.info_bits < punctured_columns * block.lifting ||
        block.info_bits > info_columns(block.graph) * block.lifting)
        return "an LDPC block's info_bits must be whole bytes that fit its graph and lifting";
    if (block.sent_bits < 1 || block.sent_bits > 1 << 30)
        return "an LDPC block's sent_bits must be from 1 to 2**30";
    return nullptr;
}

} // namespace
} // namespace onebit
