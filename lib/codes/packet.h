// From the soft values of one user's bits in one frame to its packet.
#pragma once

#include "codes/viterbi.h"

namespace onebit {
namespace {

// The CRC-32 of zlib and Ethernet.
class Crc32 {
public:
    constexpr Crc32() {
        for (std::uint32_t byte = 0; byte < 256; ++byte) {
            std::uint32_t rest = byte;
            for (int bit = 0; bit < 8; ++bit) rest = rest >> 1 ^ (rest & 1 ? polynomial : 0);
            table_[byte] = rest;
        }
    }

    std::uint32_t operator()(const std::uint8_t* bytes, Size count) const {
        std::uint32_t rest = ~0u;
        for (Size i = 0; i < count; ++i) rest = rest >> 8 ^ table_[(rest ^ bytes[i]) & 255];
        return ~rest;
    }

private:
    static constexpr std::uint32_t polynomial = 0xedb88320; // lowest power first
    std::uint32_t table_[256] = {};
};
constexpr Crc32 crc32;

class PacketDecoder {
public:
    Buffer<Soft> soft; // (frame_bits), for the caller to fill; one more stays 0 for punctured bits

    explicit PacketDecoder(const PacketFormat& format)
        : soft(format.frame_bits + 1), format_(format), viterbi_(format.longest) {}

    // Returns the length of the header and the payload, or 0 if any check fails.
    Size decode(Size user, std::uint8_t* packet) {
        if (!format_.header.bytes) return 0;
        remove_whitening(user);
        viterbi_.decode(soft, format_.header.places, header_bytes, packet);
        const int version = packet[0] >> 4;
        const int code = packet[0] >> 2 & 3;
        const bool last = packet[0] & 1;
        const Size length = (packet[1] & 3) << 16 | packet[2] << 8 | packet[3];
        const Codeword& body = format_.bodies[code];
        const Size capacity = body.bytes - crc_bytes;
        if (version != packet_version || packet[1] >> 2 != user) return 0;
        if (length > capacity || (length < capacity && !last)) return 0;

        std::uint8_t* payload = packet + header_bytes;
        if (code == no_code)
            decide(body, payload);
        else
            viterbi_.decode(soft, body.places, body.bytes, payload);
        std::uint32_t sent_crc = 0;
        for (int i = 0; i < crc_bytes; ++i)
            sent_crc |= std::uint32_t(payload[capacity + i]) << 8 * i;
        return sent_crc == crc32(packet, header_bytes + capacity) ? header_bytes + length : 0;
    }

private:
    void remove_whitening(Size user) {
        const Size count = format_.frame_bits;
        const std::int8_t* __restrict signs = format_.whitening + user * count;
        Soft* __restrict values = soft;
        for (Size i = 0; i < count; ++i) values[i] *= signs[i];
    }

    void decide(const Codeword& word, std::uint8_t* bytes) const {
        for (Size i = 0; i < word.bytes; ++i) {
            unsigned byte = 0;
            for (int bit = 0; bit < 8; ++bit)
                byte = byte << 1 | (soft[word.places[8 * i + bit]] > 0);
            bytes[i] = byte;
        }
    }

    const PacketFormat& format_;
    Viterbi viterbi_;
};

// `llrs` is (users, frame_bits).
void decode_packets(const PacketFormat& format, const float* llrs, const Packets& packets) {
    PacketDecoder decoder(format);
    for (Size k = 0; k < format.users; ++k) {
        to_soft(llrs + k * format.frame_bits, format.frame_bits, decoder.soft);
        packets.lengths[k] = decoder.decode(k, packets.bytes + k * format.longest);
    }
}

} // namespace
} // namespace onebit
