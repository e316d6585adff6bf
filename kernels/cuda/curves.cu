// The CUDA entry points of the curve steps, which work in double precision only.
#include "launch.h"

#include "../curves/contacts.h"
#include "../curves/crossings.h"

namespace GPULIN_NAMESPACE {

template <class K>
__global__ void crossings_kernel(Launch launch) {
  for_each_problem<curves::CrossingsStep>(launch);
}
GPULIN_INSTANTIATE_FOR(crossings_kernel, double)

template <class K>
__global__ void contacts_kernel(Launch launch) {
  for_each_problem<curves::ContactsStep>(launch);
}
GPULIN_INSTANTIATE_FOR(contacts_kernel, double)

}  // namespace GPULIN_NAMESPACE
