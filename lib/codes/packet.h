// From the soft values of one user's bits in one frame to its packet, in either format.
#pragma once

#include "codes/codes.h"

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

// Whether so many bytes are followed by their CRC.
inline bool crc_follows(const std::uint8_t* bytes, Size count) {
    std::uint32_t sent = 0;
    for (int i = 0; i < crc_bytes; ++i) sent |= std::uint32_t(bytes[count + i]) << 8 * i;
    return sent == crc32(bytes, count);
}

// For one user's packet, which it can be shown again and again, with better soft values.
class PacketDecoder {
public:
    Buffer<Soft> soft; // (frame_bits), for the caller to fill; one more stays 0 for punctured bits

    PacketDecoder(const PacketFormat& format, TrellisDecoders& shared)
        : soft(format.frame_bits + 1), format_(format), shared_(shared),
          header_(format.header, shared) {}

    void begin(Size user) {
        user_ = user;
        started_ = 0;
    }

    // Returns the length of the packet without its CRC, or 0 if any check fails. An LDPC code gets
    // iterations(its rate), which may be none.
    template <class Iterations> Size decode(std::uint8_t* packet, Iterations iterations) {
        whiten(soft);
        body_ = nullptr;
        named_ = -1;
        return read_header(packet) ? decode_format_1(packet) : decode_format_2(packet, iterations);
    }

    // What the latest call of decode found: a header of format 1, or the name of an LDPC code.
    bool recognised() const { return is_ldpc() ? clarity_ > clear_name : body_ != nullptr; }
    bool likely() const { return is_ldpc() ? clarity_ > likely_name : body_ != nullptr; }
    bool is_ldpc() const { return named_ >= 0; }
    float ldpc_rate() const { return rate_of(named_); }

    // After a call of decode that failed: the extrinsic values of the frame's bits, with whitening.
    // Returns false if it has nothing to say. `values` has the size of `soft`.
    bool extrinsic(Soft* values) {
        if (!body_ || !likely()) return false;
        std::memset(values, 0, format_.frame_bits * sizeof(Soft));
        if (!is_ldpc()) header_.extrinsic(soft, values);
        body_->extrinsic(soft, values);
        whiten(values);
        return true;
    }

    // After one that passed: the bits that were sent.
    void decisions(const std::uint8_t* packet, Soft* values) {
        for (Size i = 0; i < format_.frame_bits; ++i) values[i] = -certain; // spare bits are zeros
        if (is_ldpc())
            for (int j = 0; j < naming_bits; ++j)
                values[format_.ldpc_places[j]] = name_sign(named_, j) * certain;
        else
            header_.decisions(soft, packet, values);
        body_->decisions(soft, packet + (is_ldpc() ? unsent_bytes : header_bytes), values);
        whiten(values);
    }

private:
    // A name's clarity is its correlation with the soft values, in standard deviations of that of
    // random bits. It is 5.7 without noise, and 3.8 ± 0.5 where the strongest code begins to work.
    static constexpr float possible_name = 1.5f; // worth decoding
    static constexpr float likely_name = 2.5f;   // a wrong code's extrinsic values would mislead
    static constexpr float clear_name = 3.5f;    // a silent user has it once in a thousand frames
    static constexpr float close_second = 1;     // the clarity by which the true name may trail

    static constexpr int name_sign(int code, int j) {
        return __builtin_parity(j & (code + 1)) ? 1 : -1;
    }

    float rate_of(int code) const {
        return 8.0f * format_.ldpc_codes[code].bytes / (format_.frame_bits - naming_bits);
    }

    // It is its own inverse.
    void whiten(Soft* __restrict values) const {
        const Size count = format_.frame_bits;
        const std::int8_t* __restrict signs = format_.whitening + user_ * count;
        for (Size i = 0; i < count; ++i) values[i] *= signs[i];
    }

    static int code_in(const std::uint8_t* header) { return header[0] >> 2 & 3; }
    static Size length_in(const std::uint8_t* header) {
        return (header[1] & 3) << 16 | header[2] << 8 | header[3];
    }

    // Returns whether it is one that this user could have sent.
    bool read_header(std::uint8_t* header) {
        if (!format_.header.bytes) return false;
        header_.decode(soft, 0, header);
        const bool last = header[0] & 1;
        const Size spare = format_.bodies[code_in(header)].bytes - crc_bytes - length_in(header);
        return header[0] >> 4 == packet_version && header[1] >> 2 == format_.first_user + user_ &&
               (spare == 0 || (spare > 0 && last));
    }

    Size decode_format_1(std::uint8_t* packet) {
        const int code = code_in(packet);
        const Codeword& word = format_.bodies[code];
        body_ = code == no_code ? &bodies_[code].get<Uncoded>(word)
                                : &bodies_[code].get<Convolutional>(word, shared_);
        body_->decode(soft, 0, packet + header_bytes);
        const bool passed = crc_follows(packet, header_bytes + word.bytes - crc_bytes);
        return passed ? header_bytes + length_in(packet) : 0;
    }

    template <class Iterations> Size decode_format_2(std::uint8_t* packet, Iterations iterations) {
        if (!format_.ldpc_places) return 0;
        float clarities[ldpc_code_count];
        read_names(clarities);
        const auto take_clearest = [&] {
            int best = 0;
            for (int code = 1; code < ldpc_code_count; ++code)
                if (clarities[code] > clarities[best]) best = code;
            named_ = best;
            clarity_ = clarities[best];
            clarities[best] = 0;
        };
        take_clearest();
        if (clarity_ < possible_name) {
            named_ = -1;
            return 0;
        }
        if (const Size length = decode_named(packet, iterations(ldpc_rate()))) return length;
        const int first = named_;
        const float first_clarity = clarity_;
        Code* const first_body = body_;
        take_clearest();
        if (clarity_ >= max(possible_name, first_clarity - close_second))
            if (const Size length = decode_named(packet, iterations(ldpc_rate()))) return length;
        named_ = first;
        clarity_ = first_clarity;
        body_ = first_body;
        return 0;
    }

    void read_names(float* clarities) const {
        int sums[ldpc_code_count] = {};
        int energy = 1;
        for (int j = 0; j < naming_bits; ++j) {
            const int value = soft[format_.ldpc_places[j]];
            energy += value * value;
            for (int code = 0; code < ldpc_code_count; ++code)
                sums[code] += name_sign(code, j) * value;
        }
        for (int code = 0; code < ldpc_code_count; ++code)
            clarities[code] =
                format_.ldpc_codes[code].count ? sums[code] / __builtin_sqrtf(energy) : 0;
    }

    Size decode_named(std::uint8_t* packet, int iterations) {
        if (!iterations) return 0;
        const LdpcCode& code = format_.ldpc_codes[named_];
        body_ = &ldpc_[named_].get<Ldpc>(code, format_.ldpc_places + naming_bits,
                                         format_.frame_bits - naming_bits);
        if (!(started_ >> named_ & 1)) body_->reset();
        started_ |= 1 << named_;
        packet[0] = first_ldpc_id + named_;
        packet[1] = format_.first_user + user_;
        body_->decode(soft, iterations, packet + unsent_bytes);
        const Size length = unsent_bytes + code.bytes - crc_bytes;
        return crc_follows(packet, length) ? length : 0;
    }

    const PacketFormat& format_;
    TrellisDecoders& shared_;
    Convolutional header_;
    Lazy<Code> bodies_[code_count], ldpc_[ldpc_code_count];
    Size user_ = 0;
    unsigned started_ = 0; // a bit for each LDPC code whose messages are of this packet
    Code* body_ = nullptr; // the code that was tried, if any
    int named_ = -1;       // the LDPC code
    float clarity_ = 0;    // of its name
};

// `llrs` is (users, frame_bits).
void decode_packets(const PacketFormat& format, const float* llrs, const Packets& packets) {
    constexpr int iterations = 40; // no later round will add to them
    TrellisDecoders shared{format.longest};
    PacketDecoder decoder(format, shared);
    for (Size k = 0; k < format.users; ++k) {
        to_soft(llrs + k * format.frame_bits, format.frame_bits, decoder.soft);
        decoder.begin(k);
        packets.lengths[k] =
            decoder.decode(packets.bytes + k * format.longest, [](float) { return iterations; });
    }
}

} // namespace
} // namespace onebit
