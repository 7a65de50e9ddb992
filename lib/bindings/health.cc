// The checks on a frame's samples.
#include "bindings/common.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace onebit {
namespace {

// Winning the GIL back from another thread would take longer than these.
constexpr Size brief = 1 << 15;

py::tuple survey(const Complex& samples, bool thorough) {
    require(samples.ndim() == 2 && samples.shape(1) >= 1 && samples.shape(0) < (1 << 30),
            "samples must be (items, antennas)");
    Array<float> antennas(Shape{samples.shape(1), sizeof(AntennaSurvey) / sizeof(float)});
    AntennaSurvey* to = reinterpret_cast<AntennaSurvey*>(antennas.mutable_data());
    const auto run = [&](const Kernel& kernel) {
        return kernel.survey(in(samples), samples.shape(0), samples.shape(1), thorough, to);
    };
    const FrameSurvey frame = samples.size() < brief ? run(current_kernel()) : without_gil(run);
    return py::make_tuple(antennas, frame.chance, frame.weak, frame.most_bias, frame.plus_run,
                          frame.plus_start, frame.minus_items);
}

bool all_within(const Array<std::int64_t>& values, Size first, Size end) {
    return std::all_of(values.data(), values.data() + values.size(),
                       [=](std::int64_t value) { return first <= value && value < end; });
}

Array<float> fit_by_symbol(const Complex& samples, const Array<std::int64_t>& starts,
                           const Complex& pilots, const Array<std::int64_t>& data_cells,
                           const Indices& indices, const Complex& constellation,
                           const Complex& channel, const Array<double>& offsets, Size compared) {
    require(samples.ndim() == 2 && pilots.ndim() == 3 && pilots.size() > 0,
            "samples must be (items, antennas), and pilots (symbols, subcarriers, users)");
    const Size antennas = samples.shape(1), symbols = pilots.shape(0), size = pilots.shape(1);
    const Size users = pilots.shape(2), length = data_cells.size();
    const Size taps = channel.size() / std::max<Size>(antennas * users, 1);
    require(starts.size() == symbols && all_within(starts, 0, samples.shape(0) - size + 1),
            "starts must place each symbol within the samples");
    require(all_within(data_cells, -1, symbols * size) && indices.size() == length * users,
            "data_cells must be cells or -1, with indices for each");
    require(taps <= size && channel.size() == taps * antennas * users,
            "channel must be (taps, antennas, users)");
    require(offsets.size() == users && std::all_of(offsets.data(), offsets.data() + users,
                                                   [](double x) { return std::abs(x) <= 1e3; }),
            "offsets must be small, one for each user");
    require(0 <= compared && compared <= antennas, "compared must count antennas");
    float points[512] = {};
    std::copy_n(in(constellation), 2 * points_of(constellation).count, points);
    const DetectedFrame frame = {
        in(samples),    antennas, symbols,       size,           users,
        taps,           length,   starts.data(), in(pilots),     data_cells.data(),
        indices.data(), points,   in(channel),   offsets.data(), compared};
    Array<float> fits(Shape{symbols});
    float* to = fits.mutable_data();
    const auto run = [&](const Kernel& kernel) { kernel.fit_by_symbol(frame, to); };
    samples.size() < brief ? run(current_kernel()) : without_gil(run);
    return fits;
}

// Where the mean of the values changes most significantly, and by how many standard errors. Their
// spread is taken from the differences of neighbours, less the largest, which a step hardly
// changes.
py::tuple largest_step(const Array<float>& values) {
    const Size count = values.size();
    const float* x = values.data();
    double total = 0, jitter = 0, largest = 0, before = 0, best = 0;
    for (Size i = 0; i < count; ++i) {
        const double square = i ? (x[i] - x[i - 1]) * (x[i] - x[i - 1]) : 0;
        total += x[i], jitter += square, largest = std::max(largest, square);
    }
    Size place = 0;
    for (Size i = 1; i < count; ++i) {
        before += x[i - 1];
        const double excess = before * count - total * i;
        const double score = excess * excess / (double(i) * (count - i) * count);
        if (score > best) best = score, place = i;
    }
    const double variance = (jitter - largest) / (2 * std::max<Size>(count - 2, 1)) + 1e-5;
    return py::make_tuple(place, std::sqrt(best / variance), total / std::max<Size>(count, 1));
}

// How far symbols (items, users) resemble those `lag` items earlier. Each user's products are
// summed, and also their means over the users. Of the sums above `least`, this is the largest, in
// units of what random signs would give it.
double repetition(const Complex& symbols, Size lag, double least) {
    require(symbols.ndim() == 2 && lag >= 1, "symbols must be (items, users), and lag positive");
    const Size users = symbols.shape(1);
    std::vector<float> totals(2 * (users + 1));
    float* const sums = totals.data();
    float* const squares = sums + users + 1;
    const float* before = in(symbols);
    const float share = 1.0f / users;
    for (Size item = lag, items = symbols.shape(0); item < items; ++item) {
        const float* now = before + 2 * lag * users;
        float mean = 0;
        for (Size k = 0; k < users; ++k) {
            const float product = now[2 * k] * before[2 * k] + now[2 * k + 1] * before[2 * k + 1];
            sums[k] += product;
            squares[k] += product * product;
            mean += product * share;
        }
        sums[users] += mean;
        squares[users] += mean * mean;
        before += 2 * users;
    }
    double most = 0;
    for (Size k = 0; k <= users; ++k)
        if (sums[k] > least) most = std::max<double>(most, sums[k] / std::sqrt(squares[k]));
    return most;
}

// Of the numbers of bits in which successive packed items differ. Their first eight bytes count.
struct Distances {
    std::uint64_t last = 0;
    std::uint64_t sum = 0;
    std::uint64_t squares = 0;
};

[[gnu::always_inline]] inline Distances added(Distances to, const std::uint8_t* bytes, Size items,
                                              Size width) {
    const auto add = [&](std::uint64_t word) __attribute__((always_inline)) {
        const std::uint64_t distance = __builtin_popcountll(word ^ to.last);
        to.last = word;
        to.sum += distance;
        to.squares += distance * distance;
    };
    std::uint64_t mask = 0;
    std::memset(&mask, 0xff, std::min<Size>(width, 8));
    const std::uint8_t* end = bytes + items * width;
    for (; end - bytes >= 8; bytes += width) {
        std::uint64_t word;
        std::memcpy(&word, bytes, 8);
        add(word & mask);
    }
    for (; bytes < end; bytes += width) {
        std::uint64_t word = 0;
        std::memcpy(&word, bytes, width);
        add(word);
    }
    return to;
}

#ifdef ONEBIT_HAS_AVX2
[[gnu::target("popcnt")]] Distances added_by_popcnt(Distances to, const std::uint8_t* bytes,
                                                    Size items, Size width) {
    return added(to, bytes, items, width);
}
#endif

Distances add_distances(Distances to, const std::uint8_t* bytes, Size items, Size width) {
#ifdef ONEBIT_HAS_AVX2
    if (__builtin_cpu_supports("popcnt")) return added_by_popcnt(to, bytes, items, width);
#endif
    return added(to, bytes, items, width);
}

// For each whole step of a stream that comes in pieces, their variance in the step's first block.
Array<float> distance_variances(const std::vector<Indices>& pieces, Size block, Size step) {
    require(block >= 2 && step >= block, "a block must have 2 items or more, and fit in a step");
    std::vector<float> variances;
    Distances distances;
    Size place = 0; // within the step
    for (const Indices& piece : pieces) {
        require(piece.ndim() == 2 && piece.shape(1) >= 1, "pieces must be (items, bytes)");
        const Size width = piece.shape(1);
        for (Size item = 0; item < piece.shape(0);) {
            const Size until = place == 0 ? 1 : place < block ? block : step;
            const Size items = std::min<Size>(until - place, piece.shape(0) - item);
            if (place < block)
                distances = add_distances(distances, piece.data() + item * width, items, width);
            if (place == 0) distances = {distances.last}; // the first item has none before it
            item += items;
            place += items;
            if (place < step) continue;
            const double mean = double(distances.sum) / (block - 1);
            variances.push_back(double(distances.squares) / (block - 1) - mean * mean);
            place = 0;
        }
    }
    return Array<float>(variances.size(), variances.data());
}

} // namespace

void bind_health(py::module_& module) {
    module.def("survey", survey, py::arg("samples"), py::arg("thorough") = true);
    module.def("fit_by_symbol", fit_by_symbol);
    module.def("largest_step", largest_step);
    module.def("repetition", repetition);
    module.def("distance_variances", distance_variances);
}

} // namespace onebit
