// What the packet decoder asks of a code: soft values in, bytes and soft values out.
#pragma once

#include "codes/viterbi.h"
#include "simd/lazy.h"

namespace onebit {
namespace {

constexpr Soft certain = 255; // the largest soft value

// One user's codeword in one frame. Soft values are by their place in the frame, without whitening;
// there is one more than the frame has bits, which takes those that are punctured.
class Code {
public:
    virtual ~Code() = default;

    // Forgets what earlier calls have learned.
    virtual void reset() {}
    // The likeliest bytes. The two calls below are about the latest of these, and its arguments.
    virtual void decode(const Soft* soft, int iterations, std::uint8_t* bytes) = 0;
    // For each of its bits, what all the others say about it.
    virtual void extrinsic(const Soft* soft, Soft* values) = 0;
    // Its bits as certain, once the bytes are known to be right.
    virtual void decisions(const Soft* soft, const std::uint8_t* bytes, Soft* values) = 0;
};

} // namespace
} // namespace onebit
