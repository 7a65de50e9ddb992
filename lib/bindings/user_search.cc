// The search for the frames of unaligned users.
#include "bindings/common.h"

#include <memory>

namespace onebit {
namespace {

// A checked plan, with copies of its arrays so that Python cannot change them.
class UserFrameSearch {
public:
    explicit UserFrameSearch(const py::dict& settings) {
        const auto size = [&](const char* name, Size least) {
            const Size value = settings[name].cast<Size>();
            require(least <= value && value < (1 << 30), "a size of the search is out of range");
            return value;
        };
        const auto real = [&](const char* name) { return settings[name].cast<float>(); };
        plan_.antennas = size("antennas", 1);
        plan_.users = size("users", 1);
        plan_.taps = size("taps", 1);
        plan_.window = plan_.taps + 2 * edge_taps;
        plan_.subcarriers = size("subcarriers", 2 * plan_.window);
        plan_.prefix = size("prefix", plan_.taps - 1);
        plan_.period = plan_.subcarriers + plan_.prefix;
        plan_.most_offset = size("most_offset", 0);
        plan_.margin = size("margin", plan_.window);
        plan_.length = size("length", 2 * (plan_.period + plan_.margin) + 1);
        plan_.hop = size("hop", 1);
        plan_.most_candidates = size("most_candidates", 1);
        plan_.widths[0] = plan_.window;
        plan_.widths[1] = size("few_delays", 1);
        require(plan_.widths[1] <= plan_.window && plan_.most_offset < plan_.subcarriers,
                "a size of the search is out of range");
        plan_.least_excess[0] = real("window_excess");
        plan_.least_excess[1] = real("few_excess");
        plan_.least_evidence = real("least_evidence");
        plan_.clear_evidence = real("clear_evidence");
        plan_.chirps = keep(settings["chirps"], plan_.period, chirps_);
        plan_.sweeps = keep(settings["sweeps"], plan_.subcarriers, sweeps_);
        plan_.pilots = keep(settings["pilots"], 2 * plan_.subcarriers, pilots_);
        slopes_ = settings["slopes"].cast<std::vector<std::int32_t>>();
        require(Size(slopes_.size()) == plan_.users, "slopes must be one for each user");
        plan_.slopes = slopes_.data();
    }
    UserFrameSearch(const UserFrameSearch&) = delete;

    // (block, user, start in the block, offset, evidence) for each peak. The first block begins at
    // item `origin`, which may be negative.
    py::list peaks(const Indices& signs, Size origin, Size blocks) const {
        require(signs.ndim() == 2 && signs.shape(1) == (plan_.antennas + 3) / 4,
                "signs must be (items, a byte for every four antennas)");
        const Size items = signs.shape(0);
        require(origin > -plan_.length && blocks >= 0, "the blocks must not end before the signs");
        blocks = origin < items ? std::min(blocks, (items - origin) / plan_.hop + 1) : 0;
        py::list list;
        if (!blocks) return list;
        const std::unique_ptr<UserPeak[]> found(
            new UserPeak[blocks * plan_.users * plan_.most_candidates]);
        const Size count = without_gil([&](const Kernel& kernel) {
            return kernel.find_users(plan_, signs.data(), items, origin, blocks, found.get());
        });
        for (const UserPeak* peak = found.get(); peak < found.get() + count; ++peak)
            list.append(
                py::make_tuple(peak->block, peak->user, peak->start, peak->offset, peak->evidence));
        return list;
    }

private:
    const float* keep(const py::object& values, Size each, std::vector<float>& copy) const {
        const Complex array(values);
        require(array.size() == plan_.users * each, "a table of the search has the wrong size");
        copy.assign(in(array), in(array) + 2 * array.size());
        return copy.data();
    }

    UserPlan plan_{};
    std::vector<float> chirps_, sweeps_, pilots_;
    std::vector<std::int32_t> slopes_;
};

} // namespace

void bind_user_search(py::module_& module) {
    py::class_<UserFrameSearch>(module, "UserFrameSearch", py::module_local())
        .def(py::init<const py::dict&>())
        .def("peaks", &UserFrameSearch::peaks);
    module.attr("OFFSET_FRACTIONS") = offset_fractions;
    module.attr("EDGE_TAPS") = edge_taps;
}

} // namespace onebit
