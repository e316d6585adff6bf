// The CUDA entry points of the steps that work on the user's own sum, one thread for each problem.
// Each stage is a kernel of its own, so that easy problems do not pay for the others' registers.
#include "launch.h"

#include "../refine/refine.h"
#include "../rescue/rescue.h"
#include "../rescue/restrict.h"
#include "../roots/polish.h"
#include "../roots/pullback.h"

namespace GPULIN_NAMESPACE {

template <class K>
__global__ void polish_kernel(Launch launch) {
  for_each_problem<PolishStep<K>>(launch);
}
GPULIN_INSTANTIATE(polish_kernel)

template <class K>
__global__ void refine_kernel(Launch launch) {
  for_each_problem<RefineStep<WithLanes<K, double>>>(launch);
}
GPULIN_INSTANTIATE(refine_kernel)

template <class K>
__global__ void rescue_kernel(Launch launch) {
  for_each_problem<RescueStep<double, K>>(launch);
}
GPULIN_INSTANTIATE(rescue_kernel)

template <class K>
__global__ void restrict_kernel(Launch launch) {
  for_each_problem<RestrictStep<double, K>>(launch);
}
GPULIN_INSTANTIATE(restrict_kernel)

template <class K>
__global__ void pullback_kernel(Launch launch) {
  for_each_problem<PullbackOf<double, K>>(launch);
}
GPULIN_INSTANTIATE(pullback_kernel)

}  // namespace GPULIN_NAMESPACE
