// The turbo receiver with the packet decoder in its loop: the rounds end once the CRCs pass.
#pragma once

#include "codes/packet.h"
#include "turbo/report.h"

namespace onebit {
namespace {

// One user's LLRs after the latest round, in the order (data_length, bits a symbol).
void write_soft_bits(Turbo& turbo, Size k, Soft* soft) {
    const Plan& plan = turbo.plan;
    const int bits = __builtin_ctz(plan.points.count);
    for (Size block = 0; block < plan.blocks; ++block)
        for (Size c = 0; c < plan.band_size; ++c) {
            if (!any(plan.is_data[block * plan.band_size + c])) continue;
            Floats llrs[8];
            Ints values[8];
            bit_llrs(turbo.users.scores(plan.cell(block, k, c)), bits, llrs);
            for (int bit = 0; bit < bits; ++bit) values[bit] = to_soft(llrs[bit]);
            for (Size s = block * lanes, lane = 0; s < plan.all.end_in(block); ++s, ++lane) {
                const Size item = plan.item(s, c);
                if (item < 0) continue;
                for (int bit = 0; bit < bits; ++bit) soft[item * bits + bit] = values[bit][lane];
            }
        }
}

void run_turbo_to_packets(void* workspace, const TurboFrame& frame, const PacketFormat& format,
                          const Packets& packets, TurboResults& results) {
    const FlushDenormals flush;
    Turbo& turbo = *static_cast<Turbo*>(workspace);
    const Size users = format.users;
    PacketDecoder decoder(format);
    const auto decode = [&](Size k) {
        if (packets.lengths[k]) return true;
        write_soft_bits(turbo, k, decoder.soft);
        packets.lengths[k] = decoder.decode(k, packets.bytes + k * format.longest);
        return packets.lengths[k] > 0;
    };
    for (Size k = 0; k < users; ++k) packets.lengths[k] = 0;
    bool all_passed = false;
    turbo.receive(frame, nullptr, [&] {
        all_passed = true;
        for (Size k = 0; k < users; ++k)
            if (turbo.is_active(k)) all_passed &= decode(k);
        return all_passed;
    });
    report(turbo, results);
    for (Size k = 0; k < users; ++k)
        if (!results.active[k]) results.active[k] = decode(k);
    if (!all_passed) return;
    turbo.settle_noise();
    for (Size k = 0; k < users; ++k) results.user_snr[k] = turbo.user_snr(k);
}

} // namespace
} // namespace onebit
