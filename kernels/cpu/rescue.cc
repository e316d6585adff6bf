// The steps in wide arithmetic, whose lanes hold points. Built once for each instruction set.
#include "../rescue/rescue.h"

#include "../rescue/restrict.h"
#include "driver.h"

namespace GPULIN_NAMESPACE {

template <class Given>
using OwnRescue = RescueStep<Pack<double>, Given>;

template <class Given>
using Restrict = RestrictStep<Pack<double>, Given>;

Kernel rescue_kernel(int step, const Call& call) {
  return step == kRestrict ? kernel_for_type<Restrict, float, double>(call.type)
                           : kernel_for_type<OwnRescue, float, double>(call.type);
}

}  // namespace GPULIN_NAMESPACE
