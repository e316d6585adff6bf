// The CUDA entry points, one for each row of steps.h. The steps of a chain are separate kernels, so
// that easy problems do not pay for the registers of the later ones.
#include "launch.h"

#define GPULIN_EVERY_UNIT
#include "../steps.h"

// A build may name one unit's list instead.
#ifndef GPULIN_BUILT_STEPS
#define GPULIN_BUILT_STEPS GPULIN_ALL_STEPS
#endif

// Calls each(name, G) for every number type that a step has.
#define GPULIN_FOR_kFloat64Only(each, name) each(name, double)
#define GPULIN_FOR_kWideTypes(each, name) each(name, double) each(name, gpulin::Complex128)
#define GPULIN_FOR_kRealTypes(each, name) each(name, float) each(name, double)
#define GPULIN_FOR_kEveryType(each, name) \
  each(name, float) each(name, double) each(name, gpulin::Complex64) each(name, gpulin::Complex128)

// NVRTC builds only the kernel that is asked for by name. Any other compiler builds them all,
// unless they are for one shape.
#if defined(__CUDACC_RTC__) || defined(GPULIN_FIXED_SIZES)
#define GPULIN_INSTANTIATE(name, G)
#else
#define GPULIN_INSTANTIATE(name, G) template __global__ void name##_kernel<G>(GPULIN_ARGUMENT);
#endif

// Or each thread would first copy the argument to its stack.
#if __CUDA_ARCH__ >= 700
#define GPULIN_ARGUMENT const __grid_constant__ Launch
#else
#define GPULIN_ARGUMENT const Launch
#endif

#define GPULIN_DEFINE_KERNEL(name, Io, types, grouping, sharing, weight, next, ...) \
  template <class G>                                                                \
  __global__ void name##_kernel(GPULIN_ARGUMENT launch) {                           \
    if constexpr (sharing == kFused)                                                \
      for_each_tile<__VA_ARGS__>(launch);                                           \
    else                                                                            \
      for_each_problem<__VA_ARGS__>(launch);                                        \
  }                                                                                 \
  GPULIN_FOR_##types(GPULIN_INSTANTIATE, name)

namespace GPULIN_NAMESPACE {
GPULIN_BUILT_STEPS(GPULIN_DEFINE_KERNEL)
}
