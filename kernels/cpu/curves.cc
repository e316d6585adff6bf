// The curve steps. Each pair goes its own way, so they have no lanes.
#include "../curves/contacts.h"
#include "../curves/crossings.h"
#include "driver.h"

namespace GPULIN_NAMESPACE {

Kernel curves_kernel(int step, const Call&) {
  return step == kCrossings ? kernel_of<curves::CrossingsStep, 1>()
                            : kernel_of<curves::ContactsStep, 1>();
}

}  // namespace GPULIN_NAMESPACE
