// The paper's methods for one instruction set, which the build names through ONEBIT_PATH.
#include "algebra/convolve.h"
#include "ep/gaussian_llrs.h"
#include "ep/posteriors.h"
#include "svm/circulant.h"
#include "svm/hinge.h"
#include "svm/list_llrs.h"
#include "svm/newton.h"
#include "svm/stage_two.h"
#include "svm/tall.h"

namespace onebit {
namespace {

Size solve_svm(const Batch& batch, const SvmSettings& settings, const float* initial,
               float* weights) {
    const FlushDenormals flush;
    if (!settings.squared) return HingeSvm(batch, settings).run(weights);
    return with_dimension(batch, [&](auto dimension) {
        return NewtonSvm<decltype(dimension)>(batch, settings).run(initial, weights);
    });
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

const SolverKernel ONEBIT_PATH::solvers = {
    quantize,        largest,   solve_svm, solve_tall_svm, solve_circulant_svm,
    scale_rows,      nearest,   score,     sign_costs,     log_ndtr_slopes,
    estimate_snr_db, stage_two, list_llrs, gaussian_llrs,  gaussian_ep_round,
    discrete_ep,     convolve,
};

} // namespace onebit
