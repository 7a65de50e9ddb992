// gr_onebit._kernel: arrays in, arrays out. Every size is checked here, and the GIL is released.
#include "bindings/common.h"
#include "dispatch.h"
#include "svm/snr.h"

#include <atomic>
#include <cmath>
#include <optional>

using namespace pybind11::literals;

namespace onebit {
namespace {

const auto paths = available_paths();
std::atomic<std::size_t> chosen_path{0};

void use_path(const std::string& name) {
    std::string names;
    for (std::size_t i = 0; i < paths.size(); ++i) {
        if (paths[i].first == name) return chosen_path.store(i);
        names += (i ? ", " : "") + paths[i].first;
    }
    throw py::value_error("SIMD path: got '" + name + "', but this processor runs " + names);
}

// Winning the GIL back from another thread takes longer than a few microseconds of work.
template <class Work> auto without_gil_unless(bool brief, Work work) {
    return brief ? work(*paths[chosen_path].second) : without_gil(work);
}

py::tuple quantize(const Complex& samples, std::optional<py::array> into) {
    require(!into || (py::isinstance<Complex>(*into) && shape_of(*into) == shape_of(samples)),
            "out must be a C-ordered complex64 array shaped as the samples are");
    Complex signs = into ? Complex(*into) : Complex(shape_of(samples));
    float* to = out(signs);
    const Size count = 2 * samples.size();
    const auto run = [&](const Kernel& kernel) { return kernel.quantize(in(samples), to, count); };
    return py::make_tuple(signs, without_gil_unless(count < (1 << 16), run));
}

float largest(const Complex& values) {
    const Size count = 2 * values.size();
    return without_gil_unless(
        count < (1 << 16), [&](const Kernel& kernel) { return kernel.largest(in(values), count); });
}

py::tuple solve_svm(const Complex& features, const Complex& signs, bool by_column, float c,
                    bool squared, float tolerance, int max_iterations,
                    const std::optional<Complex>& initial) {
    const Batch batch = batch_of(features, signs, by_column);
    const float* start = initial ? one_row_each(*initial, batch) : nullptr;
    Complex weights(solution_shape(batch));
    float* to = out(weights);
    const bool brief = squared && batch.problems * features.size() * batch.width < (1 << 14);
    const Size unconverged = without_gil_unless(brief, [&](const Kernel& kernel) {
        return kernel.solve_svm(batch, {c, squared, tolerance, max_iterations}, start, to);
    });
    return py::make_tuple(weights, unconverged);
}

py::tuple solve_tall_svm(const Complex& features, const Complex& signs, float c, float tolerance,
                         int max_iterations, const Complex& initial) {
    const Batch batch = batch_of(features, signs, true);
    const float* start = one_row_each(initial, batch);
    Complex weights(solution_shape(batch));
    Array<bool> converged(Shape{batch.problems});
    float* to = out(weights);
    bool* flags = converged.mutable_data();
    without_gil([&](const Kernel& kernel) {
        kernel.solve_tall_svm(batch, {c, true, tolerance, max_iterations}, start, to, flags);
    });
    return py::make_tuple(weights, converged);
}

py::tuple solve_circulant_svm(const Complex& taps, const Indices& used, const Complex& signs,
                              float c, bool squared, float tolerance, int max_iterations,
                              float penalty, float relaxation) {
    require(taps.ndim() == 3 && taps.size() > 0 && used.ndim() == 1 && taps.shape(0) <= used.size(),
            "taps must be (at most size, outputs, inputs)");
    require(signs.ndim() == 3 && signs.shape(1) == used.size() && signs.shape(2) == taps.shape(1),
            "signs must be (count, size, outputs)");
    const Circulant system = {in(taps),      used.data(),   used.size(), taps.shape(0),
                              taps.shape(1), taps.shape(2), penalty,     relaxation};
    const Size count = signs.shape(0);
    Complex spectra(Shape{count, system.size, system.inputs});
    float* to = out(spectra);
    const Size unconverged = without_gil([&](const Kernel& kernel) {
        return kernel.solve_circulant_svm(system, {c, squared, tolerance, max_iterations},
                                          in(signs), count, to);
    });
    return py::make_tuple(spectra, unconverged);
}

Complex scale_rows(const Complex& rows, float norm) {
    require(rows.ndim() == 2, "rows must be a matrix");
    Complex scaled(shape_of(rows));
    paths[chosen_path].second->scale_rows(in(rows), rows.shape(0), 2 * rows.shape(1), norm,
                                          out(scaled));
    return scaled;
}

Indices nearest(const Complex& soft, const Complex& constellation) {
    const Points points = points_of(constellation);
    Indices indices(shape_of(soft));
    paths[chosen_path].second->nearest(in(soft), soft.size(), points, indices.mutable_data());
    return indices;
}

Array<float> score(const Complex& features, const Complex& signs, const Complex& weights, Cost cost,
                   float scale) {
    const Batch batch = batch_of(features, signs, false);
    const float* rows = one_row_each(weights, batch);
    Array<float> costs(Shape{batch.problems});
    float* to = costs.mutable_data();
    without_gil([&](const Kernel& kernel) { kernel.score(batch, rows, cost, scale, to); });
    return costs;
}

Array<float> sign_costs(const Array<float>& t, Cost cost) {
    Array<float> costs(shape_of(t));
    paths[chosen_path].second->sign_costs(t.data(), t.size(), cost, costs.mutable_data());
    return costs;
}

Array<float> log_ndtr_slope(const Array<float>& t) {
    Array<float> slopes(shape_of(t));
    paths[chosen_path].second->log_ndtr_slopes(t.data(), t.size(), slopes.mutable_data());
    return slopes;
}

double estimate_snr_db(const Complex& features, const Complex& signs, const Complex& symbols) {
    const Batch batch = batch_of(features, signs, false);
    const float* rows = one_row_each(symbols, batch);
    return without_gil([&](const Kernel& kernel) { return kernel.estimate_snr_db(batch, rows); });
}

using Optional = std::optional<double>;

StageTwo stage_two_of(Cost cost, Optional snr_db, Optional gamma, int max_candidates) {
    require(max_candidates >= 1, "max_candidates must be at least 1");
    return {cost, snr_db.value_or(NAN), gamma.value_or(0), max_candidates};
}

py::tuple stage_two(const Complex& features, const Complex& signs, const Complex& soft,
                    const Complex& constellation, Cost cost, Optional snr_db, Optional gamma,
                    int max_candidates) {
    const Batch batch = batch_of(features, signs, false);
    const float* rows = one_row_each(soft, batch);
    const Points points = points_of(constellation);
    const StageTwo settings = stage_two_of(cost, snr_db, gamma, max_candidates);
    Indices indices(solution_shape(batch));
    std::uint8_t* to = indices.mutable_data();
    const Searched searched = without_gil(
        [&](const Kernel& kernel) { return kernel.stage_two(batch, rows, points, settings, to); });
    return py::make_tuple(indices, searched.snr_db, searched.candidates);
}

// solve_svm, scale_rows and stage_two for one release of the GIL.
py::tuple both_stages(const Complex& features, const Complex& signs, float c, bool squared,
                      float tolerance, int max_iterations, const std::optional<Complex>& initial,
                      const Complex& constellation, Optional snr_db, Optional gamma,
                      int max_candidates) {
    const Batch batch = batch_of(features, signs, false);
    const float* start = initial ? one_row_each(*initial, batch) : nullptr;
    const Points points = points_of(constellation);
    const StageTwo settings = stage_two_of(Cost::weighted_hamming, snr_db, gamma, max_candidates);
    Complex soft(solution_shape(batch));
    Indices indices(solution_shape(batch));
    float* rows = out(soft);
    std::uint8_t* to = indices.mutable_data();
    Size unconverged = 0;
    const Searched searched = without_gil([&](const Kernel& kernel) {
        unconverged = kernel.solve_svm(batch, {c, squared, tolerance, max_iterations}, start, rows);
        kernel.scale_rows(rows, batch.problems, 2 * batch.width, std::sqrt(batch.width), rows);
        return kernel.stage_two(batch, rows, points, settings, to);
    });
    return py::make_tuple(soft, indices, searched.snr_db, unconverged);
}

py::tuple gaussian_ep_round(const Complex& features, const Complex& signs,
                            const Array<float>& noise, const Complex& prior_precision,
                            py::array sites) {
    const Batch batch = batch_of(features, signs, true);
    require(shape_of(noise) == shape_of(signs), "noise must be shaped as the signs are");
    require(py::isinstance<Array<float>>(sites) &&
                shape_of(sites) == Shape{2, 2 * batch.rows, batch.problems},
            "sites must be a C-ordered float32 array (2, 2 rows, problems)");
    Complex mean(solution_shape(batch)), variance(solution_shape(batch));
    float* state = static_cast<float*>(sites.mutable_data());
    const GaussianEp data = {noise.data(), one_row_each(prior_precision, batch),
                             state,        state + sites.size() / 2,
                             out(mean),    out(variance)};
    without_gil([&](const Kernel& kernel) { kernel.gaussian_ep_round(batch, data); });
    return py::make_tuple(mean, variance);
}

py::tuple discrete_ep(const Complex& features, const Complex& signs, const Array<float>& noise,
                      const Complex& constellation, int rounds) {
    const Batch batch = batch_of(features, signs, false);
    require(shape_of(noise) == Shape{batch.rows}, "noise must have one entry for each row");
    const Points points = points_of(constellation);
    Complex results(Shape{4, batch.problems, batch.width});
    Indices indices(solution_shape(batch));
    const DiscreteEp data = {noise.data(), rounds, out(results), indices.mutable_data()};
    without_gil([&](const Kernel& kernel) { kernel.discrete_ep(batch, points, data); });
    return py::make_tuple(indices, results);
}

Complex convolve(const Complex& symbols, const Complex& channel) {
    require(channel.ndim() == 3 && channel.size() > 0, "channel must be (taps, antennas, users)");
    const Size taps = channel.shape(0), antennas = channel.shape(1), users = channel.shape(2);
    require(symbols.ndim() == 2 && symbols.shape(1) == users && symbols.shape(0) >= taps - 1,
            "symbols must be (items + taps - 1, users)");
    const Size count = symbols.shape(0) - taps + 1;
    Complex samples(Shape{count, antennas});
    float* to = out(samples);
    without_gil_unless(count * channel.size() < (1 << 17), [&](const Kernel& kernel) {
        kernel.convolve(in(symbols), count, in(channel), taps, antennas, users, to);
    });
    return samples;
}

py::tuple pack_signs(const Complex& samples) {
    require(samples.ndim() == 2, "samples must be (items, antennas)");
    const Size items = samples.shape(0), antennas = samples.shape(1);
    Indices packed(Shape{items, (antennas + 3) / 4});
    std::uint8_t* to = packed.mutable_data();
    const bool has_nan = without_gil_unless(samples.size() < (1 << 15), [&](const Kernel& kernel) {
        return kernel.pack_signs(in(samples), items, antennas, to);
    });
    return py::make_tuple(packed, has_nan);
}

Array<float> correlate(const Complex& samples, const Complex& sequences, bool roughly) {
    require(sequences.ndim() == 2 && sequences.size() > 0, "sequences must be (count, length)");
    const Size count = sequences.shape(0), length = sequences.shape(1);
    require(samples.ndim() == 2 && samples.shape(0) >= length,
            "samples must be (at least length, antennas)");
    const Size positions = samples.shape(0) - length + 1, antennas = samples.shape(1);
    Array<float> energies(Shape{positions});
    float* to = energies.mutable_data();
    const bool brief = positions * antennas * sequences.size() < (1 << 17);
    without_gil_unless(brief, [&](const Kernel& kernel) {
        (roughly ? kernel.correlate_roughly : kernel.correlate)(in(samples), positions, antennas,
                                                                in(sequences), count, length, to);
    });
    return energies;
}

} // namespace

const Kernel& current_kernel() { return *paths[chosen_path].second; }

} // namespace onebit

PYBIND11_MODULE(_kernel, module) {
    using namespace onebit;
    py::enum_<Cost>(module, "Cost", py::module_local())
        .value("disagreement", Cost::disagreement)
        .value("weighted_hamming", Cost::weighted_hamming)
        .value("probit", Cost::probit);
    module.def("available_paths", [] {
        std::vector<std::string> names;
        for (const auto& path : paths) names.push_back(path.first);
        return names;
    });
    module.def("current_path", [] { return paths[chosen_path].first; });
    module.def("use_path", use_path);
    module.def("quantize", quantize, "samples"_a, "out"_a = py::none());
    module.def("solve_svm", solve_svm);
    module.def("solve_tall_svm", solve_tall_svm);
    module.def("solve_circulant_svm", solve_circulant_svm);
    module.def("scale_rows", scale_rows);
    module.def("nearest", nearest);
    module.def("score", score);
    module.def("sign_costs", sign_costs);
    module.def("log_ndtr_slope", log_ndtr_slope);
    module.def("estimate_snr_db", estimate_snr_db);
    module.def("stage_two", stage_two);
    module.def("both_stages", both_stages);
    module.def("snr_db_from_flips", snr_db_from_flips);
    module.def("largest", largest);
    module.def("gaussian_ep_round", gaussian_ep_round);
    module.def("discrete_ep", discrete_ep);
    module.def("convolve", convolve);
    module.def("correlate", correlate, "samples"_a, "sequences"_a, "roughly"_a = false);
    module.def("pack_signs", pack_signs);
    bind_packets(module);
    bind_health(module);
    bind_indices(module);
    bind_ldpc(module);
    bind_llrs(module);
    bind_noise(module);
    bind_search(module);
    bind_turbo(module);
    bind_user_search(module);
}
