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
#ifdef ONEBIT_X86_PATHS
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        paths.emplace_back("avx512", &avx512_kernel);
    if (avx2) paths.emplace_back("avx2", &avx2_kernel);
#endif
    paths.emplace_back("portable", &portable_kernel);
    return paths;
}

} // namespace onebit
