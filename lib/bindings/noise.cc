// White Gaussian noise for a stream: Marsaglia and Tsang's ziggurat (2000) on the generator SFC64.
//
// It uses the random bits as NumPy's float32 standard_normal does, so a seed gives the same noise
// here and there. It is faster because the generator is inlined and the sign costs no branch. There
// is one build for all instruction sets.
#include "bindings/common.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace onebit {
namespace {

constexpr int layers = 256;
constexpr double tail_start = 3.6541528853610088; // where the layers come out with equal areas

// Layer 0 is the base with the tail, layer 1 the top. A position in a layer has 23 bits.
struct Ziggurat {
    float step[2 * layers]; // of one position; the second half is negative
    float height[layers];
    std::uint32_t inside[layers]; // positions below this are under the curve at any height

    Ziggurat() {
        const auto curve = [](double x) { return std::exp(-x * x / 2); };
        const double area = tail_start * curve(tail_start) +
                            std::sqrt(M_PI / 2) * std::erfc(tail_start / std::sqrt(2.0));
        double edge[layers];
        edge[0] = area / curve(tail_start), edge[layers - 1] = tail_start;
        for (int i = layers - 2; i > 0; --i)
            edge[i] = std::sqrt(-2 * std::log(area / edge[i + 1] + curve(edge[i + 1])));
        for (int i = 0; i < layers; ++i) {
            const double above = i == 0 ? tail_start : i == 1 ? 0 : edge[i - 1];
            step[i] = edge[i] * 0x1p-23, step[layers + i] = -step[i];
            height[i] = i ? curve(edge[i]) : 1;
            inside[i] = std::lround(above / edge[i] * 0x1p23);
        }
    }
};

const Ziggurat ziggurat;

class NoiseStream {
public:
    explicit NoiseStream(std::array<std::uint64_t, 4> state) : state_(state) {}

    // sums = samples + amplitude times complex noise of unit power. Counts are of floats.
    void add(const float* samples, Size count, float amplitude, float* sums) {
        for (Size done = 0; done < count;) {
            if (used_ == batch) refill();
            const std::uint32_t* words = words_ + used_;
            const Size most = std::min(count - done, batch - used_);
            Size i = 0;
            for (; i < most && is_inside(words[i]); ++i)
                sums[done + i] = samples[done + i] + value_of(words[i]) * half_power * amplitude;
            used_ += i, done += i;
            if (i < most) sums[done] = samples[done] + draw() * half_power * amplitude, ++done;
        }
    }

private:
    static constexpr Size batch = 1024;
    static constexpr float half_power = 0.70710678118654752; // in each of I and Q

    // A word holds, from its lowest bit up, the layer, the sign and the position.
    static bool is_inside(std::uint32_t word) { return word >> 9 < ziggurat.inside[word % layers]; }
    static float value_of(std::uint32_t word) {
        return std::int32_t(word >> 9) * ziggurat.step[word % (2 * layers)];
    }

    void refill() {
        auto [a, b, c, counter] = state_;
        for (Size i = 0; i < batch; i += 2) {
            const std::uint64_t bits = a + b + counter++;
            a = b ^ b >> 11, b = 9 * c, c = (c << 24 | c >> 40) + bits;
            words_[i] = bits, words_[i + 1] = bits >> 32;
        }
        state_ = {a, b, c, counter}, used_ = 0;
    }

    std::uint32_t next_word() {
        if (used_ == batch) refill();
        return words_[used_++];
    }

    float uniform() { return (next_word() >> 8) * 0x1p-24f; }

    // The whole method, of which all but 1.5 % of the draws need only the first test.
    float draw() {
        while (true) {
            const std::uint32_t word = next_word(), layer = word % layers;
            const float x = value_of(word);
            if (is_inside(word)) return x;
            if (layer == 0) return word >> 17 & 1 ? -tail() : tail();
            const float low = ziggurat.height[layer], high = ziggurat.height[layer - 1];
            if ((high - low) * uniform() + low < std::exp(-0.5 * x * x)) return x;
        }
    }

    float tail() {
        while (true) {
            const float beyond = -float(1 / tail_start) * std::log1p(-uniform());
            const float level = -std::log1p(-uniform());
            if (2 * level > beyond * beyond) return float(tail_start) + beyond;
        }
    }

    std::array<std::uint64_t, 4> state_;
    std::uint32_t words_[batch];
    Size used_ = batch;
};

void add(NoiseStream& noise, const Complex& samples, float amplitude, py::array into) {
    require(py::isinstance<Complex>(into) && shape_of(into) == shape_of(samples),
            "out must be a C-ordered complex64 array shaped as the samples are");
    float* sums = static_cast<float*>(into.mutable_data());
    const py::gil_scoped_release released;
    noise.add(in(samples), 2 * samples.size(), amplitude, sums);
}

} // namespace

void bind_noise(py::module_& module) {
    py::class_<NoiseStream>(module, "NoiseStream", py::module_local())
        .def(py::init<std::array<std::uint64_t, 4>>())
        .def("add", add);
}

} // namespace onebit
