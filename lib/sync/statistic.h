// The search's statistic over a stream: exact where it is asked for, and within bounds elsewhere.
#pragma once

#include "sync/lookup.h"
#include "sync/screen.h"

namespace onebit {
namespace {

class Statistic {
public:
    Statistic(const SearchPlan& plan, const SignStream& stream)
        : places(stream.items - plan.span + 1), screened(screen_is_faster(plan)), plan_(plan),
          row_(places + plan.taps + 2 * byte_lanes), correlator_(stream, plan.span),
          energies_(plan.mark_count * row_), known_(screened ? row_ : 0), rough_(row_),
          upper_(screened ? row_ : 0) {
        const Size count = places + plan.taps - 1;
        for (Size m = 0; m < plan.mark_count; ++m) {
            const MarkPlan& mark = plan.marks[m];
            if (screened)
                screen(stream, mark, mark.start, count, energies_ + m * row_);
            else
                correlator_.run(mark, mark.start, count, energies_ + m * row_);
        }
        for (Size t = 0; t < places; t += lanes) store_as(totals(t), rough_ + t);
        if (screened) bound_from_above();
    }

    const Size places;
    const bool screened;

    const float* rough() const { return rough_; }
    const float* upper() const { return screened ? upper_ : rough_; }

    // How far the screen may be off. Its errors grow with the statistic's own spread, which falls
    // with the taps. They stay within about half of this.
    template <class T> ONEBIT_INLINE T margin(T rough) const {
        return least_margin_ + margin_slope_ * max(rough - white_share_, T{});
    }

    float exact(Size place) {
        if (!screened) return rough_[place];
        make_exact(place);
        return totals(place)[0];
    }

    float exact_share(Size mark, Size place) {
        if (screened) make_exact(place);
        return shares(mark, place)[0];
    }

    // One mark's share, from whatever is known of it so far.
    float rough_share(Size mark, Size place) const { return shares(mark, place)[0]; }

private:
    static bool screen_is_faster(const SearchPlan& plan) {
        double saved = 0;
        for (Size m = 0; m < plan.mark_count; ++m)
            saved += LookupCorrelator::cycles_per_position(plan.marks[m], plan.antennas) -
                     screen_cycles_per_position(plan.marks[m], plan.antennas);
        return saved > 0;
    }

    ONEBIT_INLINE Floats shares(Size mark, Size place) const {
        const float* energies = energies_ + mark * row_ + place;
        Floats sum{};
        for (Size delay = 0; delay < plan_.taps; ++delay) sum += load(energies + delay);
        return sum * (0.5f / (plan_.marks[mark].length * plan_.antennas * plan_.taps));
    }

    ONEBIT_INLINE Floats totals(Size place) const {
        Floats sum{};
        for (Size m = 0; m < plan_.mark_count; ++m) sum += plan_.marks[m].weight * shares(m, place);
        return sum;
    }

    // A screen with fewer bins blurs by a position, and knows little of the first and the last.
    void bound_from_above() {
        const Size blur = plan_.taps > 1;
        for (Size t = 1; t < places; t += lanes) {
            const float* at = rough_ + t;
            const Floats most = max(load(at), max(load(at - blur), load(at + blur)));
            store_as(most + margin(most), upper_ + t);
        }
        upper_[0] = upper_[places - 1] = huge;
    }

    void make_exact(Size place) {
        for (Size t = place; t < place + plan_.taps; ++t) {
            if (known_[t]) continue;
            const Size count = round_up(place + plan_.taps - t, byte_lanes);
            Size unknown = byte_lanes;
            while (unknown < count && !known_[t + unknown]) unknown += byte_lanes;
            for (Size m = 0; m < plan_.mark_count; ++m) {
                const MarkPlan& mark = plan_.marks[m];
                correlator_.run(mark, mark.start + t, unknown, energies_ + m * row_ + t);
            }
            std::memset(known_ + t, 1, unknown);
        }
    }

    const SearchPlan& plan_;
    const float white_share_ = plan_.white_share;
    const float least_margin_ = screened ? 0.15f * (plan_.floor - plan_.white_share) : 0;
    const float margin_slope_ =
        screened ? min(0.01f + 0.3f / __builtin_sqrtf(plan_.taps), 0.1f) : 0;
    const Size row_;
    LookupCorrelator correlator_;
    Buffer<float> energies_; // (marks, positions)
    Buffer<std::uint8_t> known_;
    Buffer<float> rough_, upper_;
};

} // namespace
} // namespace onebit
