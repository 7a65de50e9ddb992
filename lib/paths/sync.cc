// Finding and examining frames, for one instruction set.
#include "simd/packing.h"
#include "sync/correlate.h"
#include "sync/correlate_roughly.h"
#include "sync/fit.h"
#include "sync/search.h"
#include "sync/survey.h"
#include "sync/user_search.h"

namespace onebit {

const SyncKernel ONEBIT_PATH::sync = {
    find_peaks, trace_statistic, correlate,     correlate_roughly,
    pack_signs, survey,          fit_by_symbol, find_users,
};

} // namespace onebit
