include_directories(${CMAKE_CURRENT_SOURCE_DIR})

pybind11_add_module(_kernel NO_EXTRAS
  bindings/health.cc bindings/indices.cc bindings/ldpc.cc bindings/llrs.cc bindings/module.cc
  bindings/noise.cc bindings/packets.cc bindings/search.cc bindings/turbo.cc
  bindings/user_search.cc)
target_compile_options(_kernel PRIVATE -Wall -Wextra -O1)
# Each file would spend most of its time on pybind11's headers, so they are compiled as one.
set_target_properties(_kernel PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(bindings/indices.cc PROPERTIES COMPILE_OPTIONS -O2)
# It has an inner loop, which must round as NumPy does.
set_source_files_properties(bindings/noise.cc PROPERTIES COMPILE_OPTIONS "-O2;-ffp-contract=off")

# The same source once for each instruction set; dispatch.h chooses among them at run time.
function(add_kernel_path name)
  add_library(${name}_path OBJECT paths/solvers.cc paths/sync.cc paths/turbo.cc)
  set_target_properties(${name}_path PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
  target_compile_definitions(${name}_path PRIVATE ONEBIT_PATH=${name})
  target_compile_options(${name}_path PRIVATE
    -Wall -Wextra -fno-strict-aliasing -fno-math-errno -ffp-contract=fast ${ARGN})
  target_sources(_kernel PRIVATE $<TARGET_OBJECTS:${name}_path>)
  string(TOUPPER ${name} upper)
  target_compile_definitions(_kernel PRIVATE ONEBIT_HAS_${upper})
endfunction()

add_kernel_path(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  # Generic tuning copies structs of vectors in 16-byte pieces, which stalls the loads after it.
  add_kernel_path(avx2 -mavx2 -mfma -mtune=skylake-avx512)
  option(ONEBIT_QUICK_BUILD "Spend less time on the paths that this processor will not use" OFF)
  if(ONEBIT_QUICK_BUILD)
    target_compile_options(portable_path PRIVATE -O2)
    include(CheckCXXSourceRuns)
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx512f\"); }" runs_avx512)
  endif()
  if(runs_avx512 OR NOT ONEBIT_QUICK_BUILD)
    add_kernel_path(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512bw -mavx512vl
      -mtune=skylake-avx512 -mprefer-vector-width=512)
  endif()
endif()
