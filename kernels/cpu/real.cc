// The steps behind `real_roots`, built once for each instruction set.
#define GPULIN_REAL_UNIT
#include "degrees.h"

namespace GPULIN_NAMESPACE {

GPULIN_REAL_STEPS(GPULIN_DEFINE_KERNEL)

Kernel fastest_real_by_powers_kernel(const Call& call) {
  return with_small_degree(RealIo::sizes(call).degree, [&](auto degree) {
    return call.type == kFloat32
               ? kernel_of<ByPowersStep<Doubles, float, degree>, Doubles::width>()
               : kernel_of<ByPowersStep<Doubles, double, degree>, Doubles::width>();
  });
}

}  // namespace GPULIN_NAMESPACE
