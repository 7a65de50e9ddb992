// The search for frames.
#include "bindings/common.h"
#include "sync/coherence.h"

#include <algorithm>
#include <deque>
#include <memory>

namespace onebit {
namespace {

// A checked plan, with copies of its arrays so that Python cannot change them.
class FrameSearch {
public:
    FrameSearch(const py::dict& settings, const std::vector<py::dict>& marks) {
        const auto size = [&](const char* name, Size least) {
            const Size value = settings[name].cast<Size>();
            require(least <= value && value < (1 << 30), "a size of the search is out of range");
            return value;
        };
        const auto real = [&](const char* name) { return settings[name].cast<double>(); };
        plan_.antennas = size("antennas", 1);
        plan_.taps = size("taps", 1);
        plan_.subcarriers = size("subcarriers", 1);
        plan_.span = size("span", 1);
        plan_.guard = size("guard", 0);
        plan_.lead = size("lead", 0);
        plan_.centring = size("centring", 0);
        plan_.claimed = size("claimed", 0);
        plan_.period = size("period", 0);
        plan_.reach = size("reach", 0);
        plan_.aliases = keep<std::int64_t>(settings["aliases"], plan_.alias_count);
        plan_.twins = keep<std::int64_t>(settings["twins"], plan_.twin_count);
        plan_.white_share = real("white_share");
        plan_.floor = real("floor");
        plan_.rate = real("rate");
        plan_.weak_rate = real("weak_rate");
        plan_.unusual_alias = real("unusual_alias");
        plan_.plateau = real("plateau");
        plan_.tie = real("tie");
        plan_.heard = real("heard");
        plan_.pulse.samples_per_symbol = size("samples_per_symbol", 1);
        plan_.pulse.taps = keep<float>(settings["pulse"], plan_.pulse.length);
        require(!marks.empty(), "the search needs a mark");
        for (const py::dict& mark : marks) marks_.push_back(mark_of(mark));
        plan_.marks = marks_.data();
        plan_.mark_count = marks_.size();
        if (plan_.pulse.length) {
            require(marks.size() == 1 && plan_.taps == 1, "a pulse goes with one mark and one tap");
            plan_.pulse.basis =
                keep_exactly<float>(marks[0]["basis"], 2 * marks_[0].rank * marks_[0].length);
        }
    }
    FrameSearch(const FrameSearch&) = delete;

    // (place, start or -1, share, clear) for each peak.
    py::list peaks(const Indices& signs, Size first, Size stop, Size claimed_until,
                   std::optional<Size> run) const {
        stop = std::min(stop, places_in(signs));
        require(first >= 0, "first must not be negative");
        constexpr Size far = Size(1) << 48; // so that no sum of places overflows
        const Behind behind = {std::clamp(claimed_until, -far, far),
                               std::clamp(run.value_or(0), -far, far), run.has_value()};
        py::list list;
        if (first >= stop) return list;
        const std::unique_ptr<FoundPeak[]> found(new FoundPeak[stop - first]);
        const Size count = without_gil([&](const Kernel& kernel) {
            return kernel.find_peaks(plan_, signs.data(), signs.shape(0), first, stop, behind,
                                     found.get());
        });
        for (const FoundPeak* peak = found.get(); peak < found.get() + count; ++peak)
            list.append(py::make_tuple(peak->place, peak->start, peak->share, peak->clear));
        return list;
    }

    Array<float> trace(const Indices& signs) const {
        require(places_in(signs) > 0, "signs must hold the marks");
        Array<float> values(Shape{places_in(signs), 3});
        float* to = values.mutable_data();
        without_gil([&](const Kernel& kernel) {
            kernel.trace_statistic(plan_, signs.data(), signs.shape(0), to);
        });
        return values;
    }

private:
    Size places_in(const Indices& signs) const {
        require(signs.ndim() == 2 && signs.shape(1) == (plan_.antennas + 3) / 4,
                "signs must be (items, a byte for every four antennas)");
        return signs.shape(0) - plan_.span + 1;
    }

    template <class T> const T* keep(const py::object& values, Size& count) {
        const Array<T> array(values);
        count = array.size();
        const char* bytes = reinterpret_cast<const char*>(array.data());
        return reinterpret_cast<const T*>(
            copies_.emplace_back(bytes, bytes + array.nbytes()).data());
    }

    template <class T> const T* keep_exactly(const py::object& values, Size expected) {
        Size count;
        const T* kept = keep<T>(values, count);
        require(count == expected, "a table of the search has the wrong size");
        return kept;
    }

    const Factor* keep_factors(const py::object& values, Size count) {
        return reinterpret_cast<const Factor*>(keep_exactly<std::int32_t>(values, 2 * count));
    }

    MarkPlan mark_of(const py::dict& given) {
        MarkPlan mark{};
        mark.start = given["start"].cast<int>();
        mark.items = given["items"].cast<int>();
        mark.length = given["length"].cast<int>();
        mark.rank = given["rank"].cast<int>();
        mark.weight = given["weight"].cast<float>();
        mark.unit = given["unit"].cast<float>();
        require(mark.start >= 0 && mark.rank >= 1 && mark.length > mark.rank &&
                    mark.items == mark.length * plan_.pulse.samples_per_symbol &&
                    (plan_.pulse.length || mark.items == mark.length) &&
                    mark.start + mark.items + plan_.taps - 1 <= plan_.span,
                "a mark must lie within the span");
        const Size groups = (mark.rank + table_users - 1) / table_users;
        mark.tables = keep_exactly<std::int8_t>(given["tables"],
                                                groups * ((mark.items + 1) / 2) * table_users * 32);
        mark.symbol_ends = keep<std::int64_t>(given["symbol_ends"], mark.symbols);
        for (Size s = 0, begin = 0; s < mark.symbols; begin = mark.symbol_ends[s++])
            require(mark.symbol_ends[s] >= begin + plan_.subcarriers &&
                        mark.symbol_ends[s] <= std::min(begin + 2 * plan_.subcarriers, mark.items),
                    "a mark's symbols must lie within it");
        mark.carriers =
            keep_exactly<std::uint8_t>(given["carriers"], mark.symbols * plan_.subcarriers);
        mark.screen = screen_of(given["screen"], mark);
        return mark;
    }

    ScreenPlan screen_of(const py::dict& given, const MarkPlan& mark) {
        ScreenPlan screen{};
        screen.size = given["size"].cast<int>();
        screen.sources = keep<std::int32_t>(given["sources"], screen.kept);
        const Size size = screen.size, kept = screen.kept;
        require(kept >= 64 && (kept & (kept - 1)) == 0 && (size == kept || 2 * size == 3 * kept) &&
                    size >= mark.items + 3 &&
                    std::all_of(screen.sources, screen.sources + kept,
                                [=](Size source) { return 0 <= source && source < size; }),
                "the screen's bins do not fit its size");
        screen.roots = keep_factors(given["roots"], size);
        screen.kept_roots = keep_factors(given["kept_roots"], kept);
        screen.filters = keep_factors(given["filters"], mark.rank * kept);
        screen.amplitude = given["amplitude"].cast<std::int16_t>();
        screen.unit = given["unit"].cast<float>();
        return screen;
    }

    SearchPlan plan_{};
    std::vector<MarkPlan> marks_;
    std::deque<std::vector<char>> copies_;
};

Size first_coherent(const Indices& signs, Size antennas, Size cell) {
    require(antennas >= 1 && signs.ndim() == 2 && signs.shape(1) == (antennas + 3) / 4,
            "signs must be (items, a byte for every four antennas)");
    require(4 <= cell && cell < (1 << 30), "a cell must have at least four items");
    const CoherenceTest test(signs.data(), signs.shape(0), antennas, cell);
    constexpr Size brief_items = 4096; // take less time than handing over Python's lock
    if (signs.shape(0) <= brief_items) return test.first_coherent();
    return without_gil([&](const Kernel&) { return test.first_coherent(); });
}

} // namespace

void bind_search(py::module_& module) {
    py::class_<FrameSearch>(module, "FrameSearch", py::module_local())
        .def(py::init<const py::dict&, const std::vector<py::dict>&>())
        .def("peaks", &FrameSearch::peaks, py::arg("signs"), py::arg("first"), py::arg("stop"),
             py::arg("claimed_until") = 0, py::arg("run") = py::none())
        .def("trace", &FrameSearch::trace);
    module.def("first_coherent", first_coherent);
    module.attr("TABLE_USERS") = table_users;
    module.attr("TABLE_RUN") = table_run;
    module.attr("MOST_SHORT_BINS") = most_short_bins;
}

} // namespace onebit
