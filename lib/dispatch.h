// Which builds of the kernel this processor can run.
#pragma once

#include "kernel.h"

#include <string>
#include <utility>
#include <vector>

namespace onebit {

// Fastest first.
inline std::vector<std::pair<std::string, const Kernel*>> available_paths() {
    std::vector<std::pair<std::string, const Kernel*>> paths;
#ifdef ONEBIT_HAS_AVX2
    static const Kernel avx2_kernel = {avx2::solvers, avx2::sync, avx2::turbo};
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#ifdef ONEBIT_HAS_AVX512
    static const Kernel avx512_kernel = {avx512::solvers, avx512::sync, avx512::turbo};
    if (has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        paths.emplace_back("avx512", &avx512_kernel);
#endif
    if (has_avx2) paths.emplace_back("avx2", &avx2_kernel);
#endif
    static const Kernel portable_kernel = {portable::solvers, portable::sync, portable::turbo};
    paths.emplace_back("portable", &portable_kernel);
    return paths;
}

} // namespace onebit
