#include "bindings/turbo.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

using namespace pybind11::literals;

namespace onebit {

namespace {

template <class T> std::vector<T> copy_of(const Array<T>& array) {
    return {array.data(), array.data() + array.size()};
}
std::vector<float> parts_of(const Complex& array) {
    return {in(array), in(array) + 2 * array.size()};
}

// Returns how many there are.
Size check_items(const std::vector<std::int32_t>& items) {
    const Size count = std::count_if(items.begin(), items.end(), [](auto i) { return i >= 0; });
    std::vector<bool> taken(count);
    for (const std::int32_t item : items) {
        if (item < 0) continue;
        require(item < count && !taken[item], "items must number the data cells once each");
        taken[item] = true;
    }
    return count;
}

void check_shift(double shift) { require(std::abs(shift) <= 1, "a shift must be within 1"); }

} // namespace

TurboReceiver::TurboReceiver(Size subcarriers, Size antennas, Array<std::int32_t> bits,
                             Array<std::int32_t> starts,
                             Array<std::int32_t> band, Array<float> basis, float centre_delay,
                             Complex pilots, Array<std::int32_t> items,
                             std::pair<Size, Size> training, Complex points, int symmetry,
                             float offset_reach, float usual_offset, bool drift, int rounds,
                             Size interferers)
    : bits_(copy_of(bits)), starts_(copy_of(starts)), band_(copy_of(band)), items_(copy_of(items)),
      basis_(copy_of(basis)), pilots_(parts_of(pilots)), points_(parts_of(points)) {
    require(pilots.ndim() == 3 && pilots.size() > 0, "pilots must be (symbols, band, users)");
    const Size symbols = pilots.shape(0), band_size = pilots.shape(1), users = pilots.shape(2);
    const int count = points_of(points).count;
    require(count > 1 && !(count & (count - 1)), "points must be a power of two in number");
    require(subcarriers >= 1 && subcarriers <= 8192 && antennas >= 1 && antennas <= 1024 &&
                users - interferers <= 64,
            "subcarriers, antennas or users are out of range");
    if (bits_.size() == 1) bits_.resize(antennas, bits.data()[0]);
    require(Size(bits_.size()) == antennas, "bits must be one number, or one for each antenna");
    const auto [fewest, most] = std::minmax_element(bits_.begin(), bits_.end());
    require(*fewest >= 0 && *most <= 4, "bits are out of range");
    require(shape_of(starts) == Shape{symbols} && starts_[0] >= 0 &&
                std::is_sorted(starts_.begin(), starts_.end()),
            "starts must rise, one for each symbol");
    const std::set<std::int32_t> bins(band_.begin(), band_.end());
    require(shape_of(band) == Shape{band_size} && Size(bins.size()) == band_size &&
                *bins.begin() >= 0 && *bins.rbegin() < subcarriers,
            "band must be distinct bins");
    require(basis.ndim() == 2 && basis.shape(0) >= 1 && basis.shape(1) == band_size &&
                basis.shape(0) * users <= 4096,
            "basis must be (functions, band), with at most 4096 functions over all users");
    require(shape_of(items) == Shape{symbols, band_size}, "items must be (symbols, band)");
    require(0 <= training.first && training.first < training.second && training.second <= symbols,
            "training must be a span of symbols");
    require(symmetry >= 1 && symmetry <= 64 && offset_reach >= 0 && offset_reach <= 1 &&
                usual_offset > 0 && std::isfinite(centre_delay),
            "a setting for the offsets is out of range");
    require(interferers >= 0 && interferers < users && interferers <= 64,
            "interferers must be fewer than the users");
    setup_ = {symbols,
              subcarriers,
              users,
              antennas,
              *fewest == *most ? *most : mixed_bits,
              starts_.data(),
              band_size,
              basis.shape(0),
              band_.data(),
              basis_.data(),
              centre_delay,
              pilots_.data(),
              items_.data(),
              check_items(items_),
              training.first,
              training.second,
              {points_.data(), count},
              symmetry,
              offset_reach,
              usual_offset,
              drift,
              rounds,
              interferers,
              bits_.data()};
}

TurboReceiver::Workspace TurboReceiver::borrow(const Kernel& kernel) {
    {
        const std::lock_guard lock(mutex_);
        while (!idle_.empty()) {
            Workspace workspace = std::move(idle_.back());
            idle_.pop_back();
            if (workspace.kernel == &kernel) return workspace;
        }
    }
    return {&kernel, {kernel.new_turbo(setup_), kernel.delete_turbo}};
}

void TurboReceiver::give_back(Workspace workspace) {
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(workspace));
}

void TurboReceiver::check(const PacketTables& tables) const {
    const Size frame_bits = setup_.data_length * __builtin_ctz(setup_.points.count);
    require(tables.format().users == setup_.users - setup_.interferers &&
                tables.format().frame_bits == frame_bits,
            "tables must be for this receiver's frame");
}

py::tuple TurboReceiver::decode_packed(const std::vector<Indices>& frames,
                                       const PacketTables& tables,
                                       const std::vector<double>& shifts) {
    check(tables);
    require(shifts.empty() || shifts.size() == frames.size(), "shifts must be one for each frame");
    for (const double shift : shifts) check_shift(shift);
    const Size count = frames.size(), users = setup_.users, antennas = setup_.antennas;
    require(setup_.bits == 1, "the receiver must be for one bit");
    for (const Indices& frame : frames)
        require(shape_of(frame) == Shape{frame_samples(), (antennas + 3) / 4},
                "each frame must be (frame samples, bytes an item)");
    std::vector<PacketBuffers> buffers(count, PacketBuffers(tables.format()));
    Indices active(Shape{count, users});
    Array<float> user_snr(Shape{count, users}), offsets(Shape{count, users});
    Array<float> unexplained(Shape{count});
    TurboResults results{};
    results.unexplained = unexplained.mutable_data();
    results.user_snr = user_snr.mutable_data();
    results.offsets = offsets.mutable_data();
    results.active = active.mutable_data();
    without_gil([&](const Kernel& kernel) {
        Workspace workspace = borrow(kernel);
        for (Size i = 0; i < count; ++i) {
            const TurboFrame frame = {nullptr, frames[i].data(), shifts.empty() ? 0 : shifts[i]};
            kernel.run_turbo_to_packets(workspace.memory.get(), frame, tables.format(),
                                        buffers[i].packets(), results);
            results.user_snr += users;
            results.offsets += users;
            results.active += users;
            ++results.unexplained;
        }
        give_back(std::move(workspace));
    });
    py::list packets;
    for (const PacketBuffers& each : buffers) packets.append(each.to_list());
    return py::make_tuple(packets, active, user_snr, offsets, unexplained);
}

py::dict TurboReceiver::receive(const Complex& frame, const PacketTables* tables, bool symbols,
                                const std::optional<Indices>& fitted, double shift,
                                const std::optional<Complex>& known,
                                const std::optional<Array<float>>& level_scales,
                                const std::optional<Complex>& channel) {
    check_shift(shift);
    require(!known || shape_of(*known) == shape_of(frame), "known must have the frame's shape");
    require(!level_scales || shape_of(*level_scales) == Shape{setup_.antennas},
            "level_scales must be (antennas)");
    require(!channel ||
                shape_of(*channel) == Shape{setup_.band_size, setup_.antennas, setup_.users},
            "channel must be (band, antennas, users)");
    require(!channel || (!setup_.drift && !setup_.interferers && setup_.offset_reach == 0),
            "a channel that is given allows for no drift, interferers or offsets");
    TurboFrame input = {in(frame), nullptr, shift, known ? in(*known) : nullptr};
    if (level_scales) input.level_scales = level_scales->data();
    if (channel) input.channel = in(*channel);
    require(!fitted || shape_of(*fitted) == Shape{setup_.symbols}, "fitted must be (symbols)");
    require(shape_of(frame) == Shape{frame_samples(), setup_.antennas},
            "frame must be (frame samples, antennas)");
    const Size length = symbols ? setup_.data_length : 0, users = setup_.users;
    const int bits = __builtin_ctz(setup_.points.count);
    std::optional<PacketBuffers> buffers;
    if (tables) {
        check(*tables);
        buffers.emplace(tables->format());
    }
    Indices indices(Shape{length, users}), active(Shape{users});
    Complex soft(Shape{length, users}), thresholds(Shape{setup_.antennas});
    Complex coefficients(Shape{setup_.basis_size, setup_.antennas, users});
    Array<float> llr(Shape{length, users, bits});
    Array<float> user_snr(Shape{users}), offsets(Shape{users});
    float unexplained = 0;
    TurboResults results = {symbols ? indices.mutable_data() : nullptr,
                            out(soft),
                            llr.mutable_data(),
                            out(coefficients),
                            user_snr.mutable_data(),
                            offsets.mutable_data(),
                            active.mutable_data(),
                            out(thresholds),
                            0,
                            0,
                            &unexplained};
    without_gil([&](const Kernel& kernel) {
        Workspace workspace = borrow(kernel);
        void* memory = workspace.memory.get();
        if (tables)
            kernel.run_turbo_to_packets(memory, input, tables->format(), buffers->packets(),
                                        results);
        else
            kernel.run_turbo(memory, input, fitted ? fitted->data() : nullptr, results);
        give_back(std::move(workspace));
    });
    return py::dict("indices"_a = indices, "soft"_a = soft, "llr"_a = llr,
                    "coefficients"_a = coefficients, "user_snr"_a = user_snr, "offsets"_a = offsets,
                    "active"_a = active, "thresholds"_a = thresholds, "rounds"_a = results.rounds,
                    "repetition"_a = results.repetition, "unexplained"_a = unexplained,
                    "packets"_a = tables ? buffers->to_list() : py::list());
}

void bind_turbo(py::module_& module) {
    py::class_<TurboReceiver>(module, "Turbo", py::module_local())
        .def(py::init<Size, Size, Array<std::int32_t>, Array<std::int32_t>, Array<std::int32_t>,
                      Array<float>, float, Complex, Array<std::int32_t>, std::pair<Size, Size>,
                      Complex, int, float, float, bool, int, Size>(),
             "subcarriers"_a, "antennas"_a, "bits"_a, "starts"_a, "band"_a, "basis"_a,
             "centre_delay"_a, "pilots"_a, "items"_a, "training"_a, "points"_a, "symmetry"_a,
             "offset_reach"_a, "usual_offset"_a, "drift"_a, "rounds"_a, "interferers"_a = 0)
        .def("decode_packed", &TurboReceiver::decode_packed, "frames"_a, "tables"_a,
             "shifts"_a = std::vector<double>())
        .def("receive", &TurboReceiver::receive, "frame"_a, "tables"_a = py::none(),
             "symbols"_a = true, "fitted"_a = py::none(), "shift"_a = 0.0, "known"_a = py::none(),
             "level_scales"_a = py::none(), "channel"_a = py::none());
}

} // namespace onebit
