// The frame, arranged for the vector unit.
//
// Arrays of samples have antennas in their lanes, in `groups` vectors. Arrays of what the users
// send have OFDM symbols in their lanes, in `blocks` vectors. Spectra stay in the FFT's own order,
// where a bin's place is called its position. The band's carriers c are numbered in that order too.
#pragma once

#include "algebra/fft.h"

namespace onebit {
namespace {

// Consecutive symbols.
struct Span {
    Size first, end;
    bool holds(Size s) const { return first <= s && s < end; }
    Size first_block() const { return first / lanes; }
    Size end_block() const { return blocks_of(lanes, end); }
    Size first_in(Size block) const { return max(first, block * lanes); }
    Size end_in(Size block) const { return min(end, (block + 1) * lanes); }
};

// Added to a divisor that may be zero.
constexpr float tiny = 1e-20f;

struct Plan : TurboSetup {
    const Size senders = users - interferers;
    const Size groups = blocks_of(lanes, antennas);
    const Size blocks = blocks_of(lanes, symbols);
    const Size cells = blocks * users * band_size;
    const Span all = {0, symbols};
    const Span training = {first_training, end_training};
    const float unitary = 1 / __builtin_sqrtf(subcarriers);
    const float duration = starts[symbols - 1] + subcarriers - starts[0];
    Fft fft;
    Buffer<Size> positions;     // (band_size)
    Buffer<Size> given;         // (band_size): each carrier's place in the setup's arrays
    Buffer<Size> carriers;      // (subcarriers): each position's place in the band, or -1
    Buffer<Scalar> delay;       // (band_size): the response of `centre_delay`
    Buffer<Complexes> known;    // (blocks, users, band_size): the pilots
    Buffer<Ints> is_data;       // (blocks, band_size)
    Buffer<Floats> times;       // (blocks): when each symbol begins, from `origin` on
    Buffer<Floats> drift_times; // (blocks): that time, with zero mean and unit variance
    Buffer<float> energies;     // (symbols): what each sends on average; their mean is 1
    Buffer<float> data_cells;   // (symbols)
    Buffer<float> pilot_energy; // (users), in the training
    Buffer<float> pilot_time;   // (users): the middle of its training pilots, on the same clock
    // (data_length): each item's place among one user's numbers (blocks, band_size, lanes)
    Buffer<std::int32_t> item_places;
    // (band_size): where the users' channels matter. Room for interferers widens the band.
    Buffer<bool> heard{band_size};
    Size heard_carriers = 0;
    Span piloted = training; // no symbol outside it has a pilot
    Size origin = 0;
    Size training_cells = 0;
    float first_drift_time = 0;
    float load = 0; // the mean power of a sample, if every user's channel has unit power

    explicit Plan(const TurboSetup& setup)
        : TurboSetup(setup), fft(subcarriers), positions(band_size), given(band_size),
          carriers(subcarriers), delay(band_size), known(cells), is_data(blocks * band_size),
          times(blocks), drift_times(blocks), energies(symbols), data_cells(symbols),
          pilot_energy(users), pilot_time(users), item_places(data_length),
          origin(starts[first_training]) {
        place_band();
        for (Size s = 0; s < symbols; ++s) place_symbol(s);
        for (Size k = 0; k < users; ++k) pilot_time[k] /= max(pilot_energy[k], tiny);
        for (Size s = 0; s < symbols; ++s) load += energies[s] / (symbols * subcarriers);
        for (Size s = 0; s < symbols; ++s) energies[s] /= load * subcarriers;
        for (Size c = 0; c < band_size; ++c) heard_carriers += heard[c];
        place_drift_times();
    }

    // In arrays (blocks, users, band_size).
    Size cell(Size block, Size k, Size c) const { return (block * users + k) * band_size + c; }

    Size item(Size s, Size c) const { return items[s * band_size + given[c]]; }

private:
    void place_band() {
        Buffer<Size> place_of(subcarriers); // one more than each bin's place in `band`
        for (Size i = 0; i < band_size; ++i) place_of[band[i]] = i + 1;
        for (Size position = 0, next = 0; position < subcarriers; ++position) {
            const Size bin = fft.bin(position);
            const Size c = place_of[bin] ? next++ : -1;
            carriers[position] = c;
            if (c < 0) continue;
            positions[c] = position;
            given[c] = place_of[bin] - 1;
            const Size carrier = 2 * bin < subcarriers ? bin : bin - subcarriers;
            delay[c] = clockwise(double(centre_delay) * carrier / subcarriers);
        }
    }

    void place_symbol(Size s) {
        const Size block = s / lanes;
        const Size lane = s % lanes;
        const bool trains = training.holds(s);
        times[block][lane] = starts[s] - origin;
        for (Size c = 0; c < band_size; ++c) {
            const bool data = item(s, c) >= 0;
            is_data[block * band_size + c][lane] = -data;
            data_cells[s] += data;
            if (data) item_places[item(s, c)] = (block * band_size + c) * lanes + lane;
            float total = 0;
            for (Size k = 0; k < users; ++k) {
                const float* pilot = pilots + 2 * ((s * band_size + given[c]) * users + k);
                const float energy = pilot[0] * pilot[0] + pilot[1] * pilot[1];
                Complexes& value = known[cell(block, k, c)];
                value.re[lane] = pilot[0];
                value.im[lane] = pilot[1];
                total += energy;
                pilot_energy[k] += trains * energy;
                pilot_time[k] += trains * energy * (times[block][lane] + (subcarriers - 1) / 2.0f);
            }
            heard[c] |= !interferers || data || total > 0;
            energies[s] += total + data * senders;
            training_cells += trains && total > 0;
            if (total > 0) piloted = {min(piloted.first, s), max(piloted.end, s + 1)};
        }
    }

    void place_drift_times() {
        double mean = 0;
        double variance = 1e-9;
        for (Size s = 0; s < symbols; ++s) mean += double(starts[s]) / symbols;
        for (Size s = 0; s < symbols; ++s)
            variance += (starts[s] - mean) * (starts[s] - mean) / symbols;
        const double spread = __builtin_sqrt(variance);
        for (Size s = 0; s < symbols; ++s)
            drift_times[s / lanes][s % lanes] = (starts[s] - mean) / spread;
        first_drift_time = (starts[0] - mean) / spread;
    }
};

ONEBIT_INLINE float& by_symbol(Floats* values, Size s) {
    return reinterpret_cast<float*>(values)[s];
}

template <class T> void clear(Buffer<T>& buffer, Size count) {
    std::memset(static_cast<void*>(&buffer[0]), 0, count * sizeof(T));
}

} // namespace
} // namespace onebit
