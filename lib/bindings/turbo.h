// A turbo receiver as Python holds it: its checked setup, and a workspace for each thread in it.
#pragma once

#include "bindings/packets.h"

#include <memory>
#include <mutex>

namespace onebit {

class TurboReceiver {
public:
    // Made for one instruction set, and freed by it.
    struct Workspace {
        const Kernel* kernel;
        std::unique_ptr<void, void (*)(void*)> memory;
    };

    TurboReceiver(Size subcarriers, Size antennas, Array<std::int32_t> bits,
                  Array<std::int32_t> starts,
                  Array<std::int32_t> band, Array<float> basis, float centre_delay, Complex pilots,
                  Array<std::int32_t> items, std::pair<Size, Size> training, Complex points,
                  int symmetry, float offset_reach, float usual_offset, bool drift, int rounds,
                  Size interferers);

    const TurboSetup& setup() const { return setup_; }
    Size frame_samples() const { return setup_.starts[setup_.symbols - 1] + setup_.subcarriers; }
    // With `tables` it decodes the packets too. Without `symbols`, their arrays are empty.
    py::dict receive(const Complex& frame, const PacketTables* tables, bool symbols,
                     const std::optional<Indices>& fitted, double shift,
                     const std::optional<Complex>& known,
                     const std::optional<Array<float>>& level_scales,
                     const std::optional<Complex>& channel);

    // Frames of packed signs to their packets, for one release of the GIL.
    py::tuple decode_packed(const std::vector<Indices>& frames, const PacketTables& tables,
                            const std::vector<double>& shifts);

    // Call these two without the GIL.
    Workspace borrow(const Kernel& kernel);
    void give_back(Workspace workspace);

private:
    void check(const PacketTables& tables) const;

    // Copies, so that Python cannot change what was checked.
    std::vector<std::int32_t> bits_, starts_, band_, items_;
    std::vector<float> basis_, pilots_, points_;
    TurboSetup setup_;
    std::mutex mutex_;
    std::vector<Workspace> idle_;
};

} // namespace onebit
