// The codes that packets are sent with.
#pragma once

#include "codes/bcjr.h"
#include "codes/ldpc.h"

namespace onebit {
namespace {

class Uncoded final : public Code {
public:
    explicit Uncoded(const Codeword& word) : word_(word) {}

    void decode(const Soft* soft, int, std::uint8_t* bytes) override {
        for (Size i = 0; i < word_.bytes; ++i) {
            unsigned byte = 0;
            for (int bit = 0; bit < 8; ++bit)
                byte = byte << 1 | (soft[word_.places[8 * i + bit]] > 0);
            bytes[i] = byte;
        }
    }

    void extrinsic(const Soft*, Soft* values) override {
        for (Size i = 0; i < 8 * word_.bytes; ++i) values[word_.places[i]] = 0;
    }

    void decisions(const Soft* soft, const std::uint8_t*, Soft* values) override {
        for (Size i = 0; i < 8 * word_.bytes; ++i)
            values[word_.places[i]] = soft[word_.places[i]] > 0 ? certain : -certain;
    }

private:
    const Codeword word_;
};

// These keep nothing from one call to the next, so all users and rates share them.
struct TrellisDecoders {
    const Size most_bytes;
    Viterbi viterbi{most_bytes};
    Lazy<Bcjr> bcjr{};
};

class Convolutional final : public Code {
public:
    Convolutional(const Codeword& word, TrellisDecoders& shared) : word_(word), shared_(shared) {}

    void decode(const Soft* soft, int, std::uint8_t* bytes) override {
        shared_.viterbi.decode(soft, word_.places, word_.bytes, bytes);
    }

    void extrinsic(const Soft* soft, Soft* values) override {
        shared_.bcjr.get(shared_.most_bytes).extrinsic(soft, word_.places, word_.bytes, values);
    }

    void decisions(const Soft*, const std::uint8_t* bytes, Soft* values) override {
        unsigned recent = 0;
        for (Size i = 0; i < 8 * word_.bytes + tail_bits; ++i) {
            recent = recent << 1 | (i < 8 * word_.bytes && bytes[i / 8] >> (7 - i % 8) & 1);
            for (int output = 0; output < 2; ++output)
                values[word_.places[2 * i + output]] =
                    __builtin_parity(recent & polynomials[output]) ? certain : -certain;
        }
    }

private:
    const Codeword word_;
    TrellisDecoders& shared_;
};

// One code block after another.
class Ldpc final : public Code {
public:
    Ldpc(const LdpcCode& code, const std::int32_t* places, Size count)
        : code_(code), places_(places), count_(count), decoders_(code.count), in_order_(count) {
        for (Size b = 0; b < code.count; ++b) decoders_[b].get(code.blocks[b]);
    }

    void reset() override {
        for (Size b = 0; b < code_.count; ++b) decoders_[b]->reset();
    }

    void decode(const Soft* soft, int iterations, std::uint8_t* bytes) override {
        Soft* __restrict channel = in_order_;
        const std::int32_t* places = places_;
        ONEBIT_UNROLL_4
        for (Size i = 0, count = count_; i < count; ++i) channel[i] = soft[places[i]];
        for (Size b = 0, first = 0; b < code_.count; first += code_.blocks[b++].sent_bits) {
            decoders_[b]->iterate(in_order_ + first, iterations);
            decoders_[b]->decide(bytes);
            bytes += code_.blocks[b].info_bits / 8;
        }
    }

    void extrinsic(const Soft*, Soft* values) override {
        for (Size b = 0, first = 0; b < code_.count; first += code_.blocks[b++].sent_bits)
            decoders_[b]->extrinsic(in_order_ + first);
        for (Size i = 0; i < count_; ++i) values[places_[i]] = in_order_[i];
    }

    void decisions(const Soft* soft, const std::uint8_t*, Soft* values) override {
        extrinsic(soft, values);
        for (Size i = 0; i < count_; ++i) {
            const Size place = places_[i];
            values[place] = values[place] + soft[place] > 0 ? certain : -certain;
        }
    }

private:
    const LdpcCode code_;
    const std::int32_t* const places_;
    const Size count_;
    Lazies<LdpcDecoder> decoders_;
    Buffer<Soft> in_order_;
};

} // namespace
} // namespace onebit
