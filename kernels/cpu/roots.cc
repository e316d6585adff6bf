// The steps that work on the user's own sum. Built once for each instruction set.
#include "../rescue/rescue.h"
#include "../rescue/restrict.h"
#include "../roots/pullback.h"
#include "driver.h"
#include "guesses.h"

namespace GPULIN_NAMESPACE {

// K with its lanes replaced by W.
template <class K, class W>
struct WithLanes {
  using Type = W;
};
template <class V, class W>
struct WithLanes<Complex<V>, W> {
  using Type = Complex<W>;
};

template <class K>
struct RootsStep {
  PolishStep<K> polish;
  RescueStep<Pack<double>, typename WithLanes<K, ScalarOf<RealOf<K>>>::Type> rescue;

  RootsStep(const Call& call, Arena& arena, Team team)
      : polish(call, arena, team), rescue(call, arena, team) {}

  void run(const Call& call, Rows rows) {
    polish.run(call, rows);
    rescue.run(call, rows);
  }
};

template <class K>
struct ScoutedStep : RootsStep<K> {
  Scout<typename WithLanes<K, Pack<float>>::Type> scout;

  ScoutedStep(const Call& call, Arena& arena, Team team)
      : RootsStep<K>(call, arena, team), scout(call, arena) {}

  void run(const Call& call, Rows rows) {
    scout.run(call, rows);
    for (int first = 0; first < rows.count; first += Pack<double>::width) {
      const Rows half{rows.first + first, min(Pack<double>::width, rows.count - first)};
      const Mask<double> tame = this->polish.template load<double>(call, half);
      this->polish.solve(call, half, tame, scout.give(this->polish, first), 2);
      this->rescue.run(call, half);
    }
  }
};

template <class K>
struct AcrossRootsStep : RootsStep<K> {
  using V = RealOf<K>;
  Span<Approximation<V>> packs;

  AcrossRootsStep(const Call& call, Arena& arena, Team team) : RootsStep<K>(call, arena, team) {
    packs = arena.take<Approximation<V>>(call.sizes[0] / Lanes<V>::width + 1);
  }

  void run(const Call& call, Rows row) {
    PolishStep<K>& polish = this->polish;
    const MaskOf<V> tame = polish.template load<ScalarOf<V>>(call, row);
    polish.start(call, tame, false);
    if (any(tame)) aberth_across_roots(polish, packs);
    polish.solve(call, row, tame, tame, 1);
    this->rescue.run(call, row);
  }
};

template <class Given>
using Restrict = RestrictStep<Pack<double>, Given>;

template <class Given>
using Pullback = PullbackOf<Pack<double>, Given>;

Kernel roots_kernel(int step, const Call& call) {
  using F = Pack<float>;
  using D = Pack<double>;
  const int type = call.type;
  if (step == kRestrict) return kernel_for_type<Restrict, float, double>(type);
  if (step == kPullback) return kernel_for_type<Pullback, float, double, D::width>(type);
  const bool by_aberth = call.sizes[3] == 0;
  if (by_aberth && call.count <= 2 && call.sizes[0] >= 32)
    return kernel_for_type<AcrossRootsStep, F, D, 1>(type);
  if (by_aberth && type == kFloat64) return kernel_of<ScoutedStep<D>, F::width>();
  if (by_aberth && type == kComplex128) return kernel_of<ScoutedStep<Complex<D>>, F::width>();
  return kernel_for_type<RootsStep, F, D>(type);
}

}  // namespace GPULIN_NAMESPACE
