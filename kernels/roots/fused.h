// The fused step of `roots`: polish.h for the usual sum, in one thread's registers and shared
// memory.
//
// It iterates in float32, or takes a pencil's eigenvalues, and then polishes and tests as polish.h
// does. It never tries twice. Any other sum, and any that fails, is left pending for polish.h.
#pragma once
#include "float32_start.h"
#include "order.h"
#include "usual.h"

namespace GPULIN_NAMESPACE {

// Float64 has the range to do without rescaling, for nearly all that float32 can start.
template <class K>
struct FusedSum : UsualSum<K> {
  using UsualSum<K>::UsualSum;
  GPULIN_FN decltype(auto) function() const {
    if constexpr (kHas64Bits<RealOf<K>>)
      return Unscaled<K>{this->tables};
    else
      return UsualSum<K>::function();
  }
};

template <class K>
struct FusedRootsStep {
  using T = RealOf<K>;
  using Test = RootTest<FusedSum<K>>;

  Float32Start<UsualIteration<WithLanes<K, float>>> start;
  long long end_of_start;
  FusedSum<K> sum;
  Test test;
  RootOrder<T, Test::kPaired> order;

  // The sum in its own precision would take too many registers. It is loaded only when the values
  // of the iteration are dead, and so can have their memory.
  GPULIN_FN static Arena& rewound(Arena& arena) {
    arena.used = 0, arena.has_registers = false;
    return arena;
  }

  GPULIN_FN FusedRootsStep(const Call& call, Arena& arena, Team)
      : start(call, arena), end_of_start(arena.used), sum(call, rewound(arena)) {
    if (arena.used < end_of_start) arena.used = end_of_start;
    test.roots = arena.take<Root<T>>(sum.n);
    order.numbers = arena.take<int>(sum.n);
  }

  GPULIN_FN void share_bases(const Call& call, Rows row, Team block) {
    sum.share_bases(call, row, block);
    if (!SumIo::sizes(call).eigenvalues) start.iteration.share_bases(call, row, block);
  }

  GPULIN_FN bool load(const Call& call, Rows row) {
    return sum.template load<T>(call, row) && sum.is_stable();
  }

  // Each returns whether the test has a value for every root.
  GPULIN_FN bool take_eigenvalues(const Call& call, Rows row) {
    if (!load(call, row) || sum.has_faint_leading()) return false;
    const Proposals<K> eigenvalues(call, row, sum.frame.centre);
    test.collect(sum, true, [&](int i) { return eigenvalues[i]; });
    return true;
  }
  GPULIN_FN bool iterate(const Call& call, Rows row) {
    // Tuned: twice the host's limit, since here a problem that is left over costs far more.
    constexpr int kSweeps = 32;
    start.run(call, start.template load<T>(call, row), kSweeps);
    if (!start.tried) return false;
    sum.degree = start.iteration.degree;
    test.collect(sum, true, [&](int i) { return start.template guess<K>(i, 0); });
    forget_loads();
    return load(call, row) && start.has_guesses(sum.degree, 0);
  }

  GPULIN_FN bool passes(const Call& call, Rows row) {
    const bool has_eigenvalues = SumIo::sizes(call).eigenvalues;
    if (!(has_eigenvalues ? take_eigenvalues(call, row) : iterate(call, row))) return false;
    const int steps = kHas64Bits<T> && !has_eigenvalues ? kNewtonStepsFromFloat32 : kNewtonSteps;
    for (int k = 0; k < steps; ++k) test.polish(sum);
    return test.passes(sum, true);
  }

  GPULIN_FN void run(const Call& call, Rows row) {
    const bool passed = passes(call, row);
    for (int k = 0; k < sum.n; ++k) order.numbers[k] = 0;
    for (int i = 0; passed && i < test.most; ++i) order.enter(test.roots, test.most, i);
    Answer<T>(call, row[0])
        .put_verdict(passed ? int(sum.degree) : 0, passed ? kOk : kPending, first_route(call));
  }

  GPULIN_FN void write(const Call& call, const Tile& tile) const {
    tile.each_entry(sum.n, [&](int row, int slot) {
      const RootOrder<T, Test::kPaired> theirs{tile.of(row, order.numbers)};
      theirs.write(Answer<T>(call, row), tile.of(row, test.roots), slot);
    });
  }
};

}  // namespace GPULIN_NAMESPACE
