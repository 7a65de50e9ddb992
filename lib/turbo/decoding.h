// The turbo receiver with the packet decoder in its loop: what the codes say about each
// bit goes into the next round, and the rounds end once the CRCs pass.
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

// The share of a bit that soft values hold on average, if they are honest. A ramp from an LLR of
// 0.4 to one of 4.1 stands in for 1 less the entropy.
template <class Value> float information(Size count, Value value) {
    constexpr Soft foot = 3;
    constexpr Soft rise = 30;
    Size total = 0;
    for (Size i = 0; i < count; ++i) {
        const Soft own = value(i);
        total += min<Soft>(max<Soft>(max<Soft>(own, -own), foot), foot + rise);
    }
    return (float(total) / count - foot) / rise;
}

// The decoders for one format, and their part in each round.
class Decoding {
public:
    const std::uint64_t serial;

    Decoding(Turbo& turbo, const PacketFormat& format)
        : serial(format.serial), turbo_(turbo), format_(format) {
        for (Size k = 0; k < users_; ++k) decoders_[k].get(format, shared_);
    }

    void begin(const Packets& packets) {
        packets_ = packets;
        retrying_ = false;
        for (Size k = 0; k < users_; ++k) {
            packets.lengths[k] = 0;
            decoders_[k]->begin(k);
            progress_[k] = {};
        }
    }

    bool all_passed() const { return all_passed_; }

    // Returns whether a retry could bring more, after so many; the detector then has all that
    // passed.
    bool prepare_retry(int retries) {
        if (all_passed_ && !turbo_.plan.interferers) return false;
        Size passed = 0;
        for (Size k = 0; k < users_; ++k) passed += packets_.lengths[k] > 0;
        if (passed == users_ ||
            (passed == 0 && turbo_.plan.interferers && !turbo_.interferers.count))
            return false;
        if (retries >= (all_passed_ ? retries_for_silent : most_retries)) return false;
        for (Size k = 0; k < users_; ++k)
            if (packets_.lengths[k]) make_known(k);
        retrying_ = true;
        return true;
    }

    // After a round's cavities.
    Outlook operator()() {
        all_passed_ = true;
        for (Size k = 0; k < users_; ++k) {
            if ((retrying_ || turbo_.plan.interferers) && turbo_.rounds == 1) progress_[k] = {};
            if (!packets_.lengths[k]) decode(k);
            all_passed_ &= !is_awaited(k);
        }
        if (all_passed_) return Outlook::finished;
        Outlook outlook = Outlook::finished;
        bool newly_known = false;
        for (Size k = 0; k < users_; ++k)
            if (is_awaited(k))
                outlook = max(outlook, feed_back(k));
            else if (!packets_.lengths[k])
                turbo_.users.beliefs[k] = {};
            else
                newly_known |= make_known(k);
        fruitless_rounds_ = newly_known ? 0 : turbo_.rounds == 1 ? 1 : fruitless_rounds_ + 1;
        if (newly_known) return Outlook::improving;
        if (fruitless_rounds_ < most_fruitless_rounds) return outlook;
        for (Size k = 0; k < users_; ++k)
            if (is_awaited(k) && soft_information(k) > nearly_clean) return outlook;
        return Outlook::finished;
    }

private:
    // Iterations in a round. Soft values that hold less than the code's rate cannot be decoded,
    // but near it the decoder already helps the next round.
    static constexpr int first_iterations = 10; // they cost less than a second round
    static constexpr int later_iterations = 6;
    static constexpr int few_iterations = 3;
    static constexpr float share_for_few = 0.7f; // of the rate
    // A packet is given up after so many rounds in which its information has not risen by this.
    static constexpr float least_gain = 0.02f;
    static constexpr int patience = 2;
    static constexpr float rounds_ahead = 8; // or if so many more like the last would not do
    static constexpr int least_rounds = 3;   // until then an offset may still be mended
    // Decisions that feed on themselves can look like progress for ever. So it also stops after so
    // many rounds without a new packet, unless the soft values are nearly clean.
    static constexpr int most_fruitless_rounds = 10;
    static constexpr float nearly_clean = 0.9f;
    static constexpr int most_retries = 2;       // each can move an offset by one alias
    static constexpr int retries_for_silent = 1; // an interferer may have hidden a user

    // Of a packet in format 2, in shares of a bit.
    struct Progress {
        float information, gain; // in the latest soft values, and over those before
        float best;              // with the decoder's extrinsic values
        int idle_rounds;
    };

    std::uint8_t* packet(Size k) const { return packets_.bytes + k * format_.longest; }

    // The pilots can miss a weak user whose header or code is plain to see.
    bool is_awaited(Size k) const {
        return !packets_.lengths[k] && (turbo_.is_active(k) || decoders_[k]->recognised());
    }

    float soft_information(Size k) const {
        const Soft* soft = decoders_[k]->soft;
        return information(format_.frame_bits, [&](Size i) { return soft[i]; });
    }

    void decode(Size k) {
        with_small_count<2>(bits_, [&](auto count) {
            write_soft_bits(turbo_, k, pairs_, decoders_[k]->soft, count);
        });
        float held = -1;
        packets_.lengths[k] = decoders_[k]->decode(packet(k), [&](float rate) {
            if (held < 0) held = soft_information(k);
            if (held > rate) return turbo_.rounds == 1 ? first_iterations : later_iterations;
            return held > share_for_few * rate ? few_iterations : 0;
        });
        if (held < 0) return;
        progress_[k].gain = held - progress_[k].information;
        progress_[k].information = held;
    }

    Outlook feed_back(Size k) {
        const bool speaks = decoders_[k]->extrinsic(values_);
        if (speaks)
            believe(k, false);
        else
            turbo_.users.beliefs[k] = {nullptr, false, decoders_[k]->likely()};
        if (!decoders_[k]->is_ldpc()) return Outlook::open;

        Progress& own = progress_[k];
        const Soft* soft = decoders_[k]->soft;
        const Soft* values = values_;
        const std::int8_t* signs = format_.whitening + k * format_.frame_bits;
        const float held = !speaks ? own.information : information(format_.frame_bits, [&](Size i) {
            return soft[i] + signs[i] * values[i];
        });
        const bool gained = held > own.best + least_gain;
        if (gained) own.best = held;
        own.idle_rounds = gained ? 0 : own.idle_rounds + 1;
        if (!decoders_[k]->likely()) return Outlook::open;
        if (turbo_.rounds < least_rounds) return Outlook::improving;
        const float ahead = own.information + rounds_ahead * max(own.gain, 0.0f);
        const bool hopeless = own.idle_rounds >= patience || ahead < decoders_[k]->ldpc_rate();
        return hopeless ? Outlook::finished : Outlook::improving;
    }

    // Returns whether the packet is news to the detector.
    bool make_known(Size k) {
        if (turbo_.users.beliefs[k].known) return false;
        decoders_[k]->decisions(packet(k), values_);
        believe(k, true);
        return true;
    }

    // Hands `values_` to the detector.
    void believe(Size k, bool known) {
        constexpr float beyond_doubt = 1000; // times the largest soft value: no cavity outweighs it
        const float scale = known ? beyond_doubt : 1 / 8.0f;
        Floats* priors = priors_.get(turbo_.plan.cells * bits_) + k * length_ * bits_;
        float* to = reinterpret_cast<float*>(priors);
        const Soft* from = values_;
        const std::int32_t* places = turbo_.plan.item_places;
        const Size items = turbo_.plan.data_length;
        with_small_count<2>(bits_, [&](auto bits) {
            for (Size item = 0; item < items; ++item) {
                const std::size_t place = places[item];
                float* own = to + place / lanes * lanes * bits + place % lanes;
                for (Size bit = 0; bit < bits; ++bit) own[bit * lanes] = *from++ * scale;
            }
        });
        turbo_.users.beliefs[k] = {priors, known, true};
    }

    Turbo& turbo_;
    const PacketFormat& format_;
    const Size users_ = format_.users;
    const int bits_ = turbo_.users.constellation.bits;
    const Size length_ = turbo_.plan.blocks * turbo_.plan.band_size;
    TrellisDecoders shared_{format_.longest};
    Lazies<PacketDecoder> decoders_{users_};
    Buffer<Progress> progress_{users_};
    Buffer<Bits> pairs_{blocks_of(2, bits_) * length_};
    Buffer<Soft> values_{format_.frame_bits + 1};
    Lazy<Buffer<Floats>> priors_; // (users, blocks, band_size, bits a symbol)
    Packets packets_{};
    bool all_passed_ = false;
    bool retrying_ = false;
    int fruitless_rounds_ = 0;
};

struct Workspace : Turbo {
    using Turbo::Turbo;
    Lazy<Decoding> decoding; // for the latest format
};

void* new_turbo(const TurboSetup& setup) { return static_cast<Turbo*>(new Workspace(setup)); }
Workspace* workspace_at(void* memory) {
    return static_cast<Workspace*>(static_cast<Turbo*>(memory));
}
void delete_turbo(void* memory) { delete workspace_at(memory); }

void run_turbo_to_packets(void* memory, const TurboFrame& frame, const PacketFormat& format,
                          const Packets& packets, TurboResults& results) {
    const FlushDenormals flush;
    Workspace& turbo = *workspace_at(memory);
    if (turbo.decoding && turbo.decoding->serial != format.serial) turbo.decoding.drop();
    Decoding& decoding = turbo.decoding.get(turbo, format);
    decoding.begin(packets);
    const auto judge = [&] { return decoding(); };
    turbo.receive(frame, nullptr, judge);
    for (int retries = 0; decoding.prepare_retry(retries) && turbo.retry(judge);) ++retries;
    report(turbo, results);
    for (Size k = 0; k < format.users; ++k) results.active[k] |= packets.lengths[k] > 0;
    const bool settles = decoding.all_passed() && !turbo.plan.interferers;
    if (settles) turbo.settle_noise();
    *results.unexplained = turbo.unexplained();
    for (Size k = 0; k < format.users; ++k) results.user_snr[k] = turbo.user_snr(k);
}

} // namespace
} // namespace onebit
