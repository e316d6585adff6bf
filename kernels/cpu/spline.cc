// The steps behind `real_roots` on splines, built once for each instruction set.
#define GPULIN_SPLINE_UNIT
#include "driver.h"

namespace GPULIN_NAMESPACE {
GPULIN_SPLINE_STEPS(GPULIN_DEFINE_KERNEL)
}
