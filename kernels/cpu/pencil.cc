// The pencil steps. Built once for each instruction set, and once more without lanes.
#include "../matrix/null_vectors.h"
#include "../pencil/merge.h"
#include "../pencil/steps.h"
#include "driver.h"

namespace GPULIN_NAMESPACE {

#ifdef GPULIN_SINGLE
using Floats = float;
using Doubles = double;
#else
using Floats = Pack<float>;
using Doubles = Pack<double>;
#endif

template <class K>
using OwnNullVectors = NullVectorsStep<K>;

Kernel pencil_kernel(int step, const Call& call) {
  const int type = call.type;
  switch (step) {
    case kDeflate:
      return kernel_for_type<DeflateStep, Floats, Doubles>(type);
    case kReduce:
      return kernel_for_type<ReduceStep, Floats, Doubles>(type);
    case kEigvals:
      return kernel_for_type<EigvalsStep, Floats, Doubles>(type);
    case kNullVectors:
      return kernel_for_type<OwnNullVectors, Floats, Doubles>(type);
    default:
      return kernel_for_type<MergeStep, Floats, Doubles>(type);
  }
}

}  // namespace GPULIN_NAMESPACE
