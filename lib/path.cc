// The whole kernel for one instruction set. The build names the table through ONEBIT_PATH.
#include "circulant.h"
#include "convolve.h"
#include "correlate.h"
#include "hinge.h"
#include "newton.h"
#include "posteriors.h"
#include "stage_two.h"

namespace onebit {
namespace {

Size solve_svm(const Batch& batch, const SvmSettings& settings, const float* initial,
               float* weights) {
    const FlushDenormals flush;
    return settings.squared ? NewtonSvm(batch, settings).run(initial, weights)
                            : HingeSvm(batch, settings).run(weights);
}

Size solve_circulant_svm(const Circulant& system, const SvmSettings& settings, const float* signs,
                         Size count, float* spectra) {
    const FlushDenormals flush;
    CirculantSvm svm(system, settings);
    Size unconverged = 0;
    for (Size i = 0; i < count; ++i)
        unconverged += !svm.run(signs + 2 * i * system.size * system.outputs,
                                spectra + 2 * i * system.size * system.inputs);
    return unconverged;
}

} // namespace

const Kernel ONEBIT_PATH = {
    quantize,    largest,    solve_svm,       solve_circulant_svm, scale_rows, nearest,
    score,       sign_costs, log_ndtr_slopes, estimate_snr_db,     stage_two,  gaussian_ep_round,
    discrete_ep, convolve,   correlate,
};

} // namespace onebit
