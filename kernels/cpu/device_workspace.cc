// The workspace that one problem needs on a device. The steps' own constructors add it up.
#include "../curves/contacts.h"
#include "../curves/crossings.h"
#include "../matrix/null_vectors.h"
#include "../pencil/merge.h"
#include "../pencil/steps.h"
#include "../refine/refine.h"
#include "../rescue/rescue.h"
#include "../rescue/restrict.h"
#include "../roots/polish.h"
#include "../roots/pullback.h"

namespace GPULIN_NAMESPACE {

template <class S>
long long bytes_of(const Call& call) {
  Arena arena{};
  S step(call, arena, Team{});
  return (arena.used + 15) / 16 * 16;
}

template <class K>
long long device_workspace(const Call& call, int step, int part) {
  switch (step) {
    case kDeflate:
      return bytes_of<DeflateStep<K>>(call);
    case kReduce:
      return bytes_of<ReduceStep<K>>(call);
    case kEigvals:
      return bytes_of<EigvalsStep<K>>(call);
    case kMerge:
      return bytes_of<MergeStep<K>>(call);
    case kRoots:
      return part == 0   ? bytes_of<PolishStep<K>>(call)
             : part == 1 ? bytes_of<RefineStep<WithLanes<K, double>>>(call)
                         : bytes_of<RescueStep<double, K>>(call);
    case kNullVectors:
      return bytes_of<NullVectorsStep<K>>(call);
    case kPullback:
      return bytes_of<PullbackOf<double, K>>(call);
    case kCrossings:
      return bytes_of<curves::CrossingsStep>(call);
    case kContacts:
      return bytes_of<curves::ContactsStep>(call);
    default:
      return bytes_of<RestrictStep<double, K>>(call);
  }
}

// `part` counts the kernels of a step that takes more than one.
extern "C" __attribute__((visibility("default"))) long long gpulin_device_workspace(
    const Call* call, int step, int part) {
  constexpr long long (*by_type[])(const Call&, int, int) = {
      device_workspace<float>, device_workspace<double>, device_workspace<Complex<float>>,
      device_workspace<Complex<double>>};
  return by_type[call->type](*call, step, part);
}

}  // namespace GPULIN_NAMESPACE
