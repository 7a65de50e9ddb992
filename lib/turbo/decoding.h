// The turbo receiver with the packet decoder in its loop: the rounds end once the CRCs pass.
#pragma once

#include "codes/packet.h"
#include "turbo/report.h"

namespace onebit {
namespace {

// One user's LLRs after the latest round, in the order (data_length, bits a symbol). They are
// sorted in pairs, of which `pairs` holds (pairs a symbol, blocks, band_size). A symbol's odd bit
// is paired with a zero, which the next symbol overwrites; the last lands on the decoder's own.
template <class Count>
void write_soft_bits(Turbo& turbo, Size k, Bits* pairs, Soft* soft, Count bits) {
    const Plan& plan = turbo.plan;
    const Size band = plan.band_size;
    const Size count = blocks_of(2, bits);
    const Size length = plan.blocks * band;
    for (Size block = 0; block < plan.blocks; ++block) {
        const Complexes* shifts = turbo.users.shifts + plan.cell(block, k, 0);
        const Floats* precisions = turbo.users.precisions + plan.cell(block, k, 0);
        for (Size c = 0, place = block * band; c < band; ++c, ++place) {
            if (!any(plan.is_data[place])) continue;
            Floats llrs[8];
            turbo.users.constellation.llrs(shifts[c], precisions[c], llrs);
            if (bits % 2) llrs[bits] = Floats{};
            for (Size i = 0; i < count; ++i)
                pairs[i * length + place] = soft_pair(llrs[2 * i], llrs[2 * i + 1]);
        }
    }
    const std::uint32_t* from = reinterpret_cast<const std::uint32_t*>(pairs);
    const std::int32_t* places = plan.item_places;
    const Size items = plan.data_length;
    for (Size item = 0; item < items; ++item, soft += bits)
        for (Size i = 0; i < count; ++i)
            std::memcpy(soft + 2 * i, from + i * length * lanes + places[item], sizeof *from);
}

void run_turbo_to_packets(void* workspace, const TurboFrame& frame, const PacketFormat& format,
                          const Packets& packets, TurboResults& results) {
    const FlushDenormals flush;
    Turbo& turbo = *static_cast<Turbo*>(workspace);
    const Size users = format.users;
    PacketDecoder decoder(format);
    const int bits = turbo.users.constellation.bits;
    Buffer<Bits> pairs(blocks_of(2, bits) * turbo.plan.blocks * turbo.plan.band_size);
    const auto decode = [&](Size k) {
        if (packets.lengths[k]) return true;
        with_small_count<2>(
            bits, [&](auto count) { write_soft_bits(turbo, k, pairs, decoder.soft, count); });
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
