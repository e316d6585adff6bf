// The steps on a point and curves, in which each point goes its own way. Built once for each
// instruction set.
#define GPULIN_POINTS_UNIT
#include "driver.h"

namespace GPULIN_NAMESPACE {
GPULIN_POINTS_STEPS(GPULIN_DEFINE_KERNEL)
}
