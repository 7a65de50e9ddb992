// The turbo receiver and the packet decoders, for one instruction set.
#include "codes/ldpc.h"
#include "turbo/decoding.h"

namespace onebit {

const TurboKernel ONEBIT_PATH::turbo = {
    new_turbo, delete_turbo, run_turbo, run_turbo_to_packets, decode_packets, viterbi, ldpc_decode,
};

} // namespace onebit
