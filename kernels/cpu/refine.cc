// The stage in doubled arithmetic. Built once for each instruction set.
#include "../refine/refine.h"

#include "driver.h"

namespace GPULIN_NAMESPACE {

Kernel refine_kernel(int, const Call& call) {
  return kernel_for_type<RefineStep, Pack<double>, Pack<double>>(call.type);
}

}  // namespace GPULIN_NAMESPACE
