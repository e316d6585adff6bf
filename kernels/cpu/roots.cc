// The steps that work on the user's own sum. Built once for each instruction set.
#include "../rescue/rescue.h"
#include "../rescue/restrict.h"
#include "../roots/polish.h"
#include "driver.h"

namespace GPULIN_NAMESPACE {

template <class K>
struct OneLane {
  using Type = ScalarOf<K>;
};
template <class V>
struct OneLane<Complex<V>> {
  using Type = Complex<ScalarOf<V>>;
};

template <class K>
struct RootsStep {
  PolishStep<K> polish;
  RescueStep<Pack<double>, typename OneLane<K>::Type> rescue;

  RootsStep(const Call& call, Arena& arena, Team team)
      : polish(call, arena, team), rescue(call, arena, team) {}

  void run(const Call& call, Rows rows) {
    polish.run(call, rows);
    rescue.run(call, rows);
  }
};

template <class Given>
using Restrict = RestrictStep<Pack<double>, Given>;

Kernel roots_kernel(int step, int type) {
  return step == kRoots ? kernel_for_type<RootsStep, Pack<float>, Pack<double>>(type)
                        : kernel_for_type<Restrict, float, double>(type);
}

}  // namespace GPULIN_NAMESPACE
