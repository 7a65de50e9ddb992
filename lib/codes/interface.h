// What the packet decoder is told, and what it returns. Part of kernel.h.
// docs/packets.md describes the format.
#pragma once

#include "codes/ldpc_block.h"

namespace onebit {

constexpr int packet_version = 1;
constexpr int header_bytes = 6;
constexpr int crc_bytes = 4;
constexpr int tail_bits = 6;
constexpr int code_count = 4;
constexpr int no_code = 3;
// Format 2
constexpr int ldpc_code_count = 5;
constexpr int naming_bits = 32;     // they name the code
constexpr int ldpc_overhead = 13;   // a packet's bytes that are not payload
constexpr int unsent_bytes = 2;     // the format with the code, and the user: only the CRC has them
constexpr int first_ldpc_id = 0x20; // the first of those, for the first code

// Bytes that are coded together: a header, or a payload with its CRC.
struct Codeword {
    Size bytes; // 0 for a code that leaves no room in the frame
    // Each coded bit's place among the frame's bits; `frame_bits` for one that is punctured.
    const std::int32_t* places;
};

struct LdpcCode {
    Size bytes, count; // 0 for a code that leaves no room in the frame
    const LdpcBlock* blocks;
};

struct PacketFormat {
    std::uint64_t serial; // no two formats of a process have the same
    Size users, frame_bits;
    Size first_user;              // the number that the first of them has in its packets
    const std::int8_t* whitening; // (users, frame_bits): -1 where a bit is inverted, else 1
    Codeword header, bodies[code_count];
    Size longest; // the bytes of the longest packet, with its header and CRC
    // (frame_bits): the places of the code's name and then of the coded bits; null without format 2
    const std::int32_t* ldpc_places;
    LdpcCode ldpc_codes[ldpc_code_count];
};

struct Packets {
    std::uint8_t* bytes; // (users, longest)
    Size* lengths;       // (users): without the CRC, or 0 where no packet passed
};

} // namespace onebit
