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
  using T = RealOf<K>;
  using UsualSum<K>::UsualSum, UsualSum<K>::frame, UsualSum<K>::tables;

  GPULIN_FN decltype(auto) function() const {
    if constexpr (kHas64Bits<T>)
      return Unscaled<K>{tables};
    else
      return UsualSum<K>::function();
  }

  // For monomials, the exponent of the largest term of polynomial i at the frame's radius.
  template <class I>
  GPULIN_FN T level_of(I i) const {
    const TermSpec s = tables.spec(i);
    T level = kNothing;
    GPULIN_FOR_SHAPE (int j = 0; j < s.size; ++j)
      if (tables.is_present(s.first + j))
        level =
            max(level, exponent_of(tables.magnitudes[s.first + j]) + j * exponent_of(frame.radius));
    return level == kNothing ? 0 : level;
  }

  // Brings that term near 1, where it is in range however small the roots are. Returns whether
  // that was exact.
  GPULIN_FN bool centre_levels() const {
    // Derived: the coefficients span less than half of the range, so this shift keeps them normal.
    constexpr int kLargestShift = Format<T>::bias / 2;
    bool is_exact = true;
    each_index(tables.count, [&](auto i) GPULIN_INLINED {
      const TermSpec s = tables.spec(i);
      const T level = level_of(i);
      is_exact = is_exact && abs(level) <= kLargestShift;
      tables.heads[i].exponent += level;
      GPULIN_FOR_SHAPE (int j = s.first; j < s.first + s.size; ++j)
        tables.multiply(j, power_of_two(-level));
    });
    return is_exact;
  }
};

template <class K>
struct FusedRootsStep {
  using T = RealOf<K>;
  using Narrow = WithLanes<K, float>;
  using Test = RootTest<FusedSum<K>>;

  Float32Start<UsualIteration<Narrow>> start;
  long long end_of_start;
  FusedSum<K> sum;
  Test test;
  RootOrder<T, Test::kPaired> order;
  View<Narrow> in_units;  // the coefficients in the variable x / radius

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
    in_units = arena.take_over<Narrow>(test.roots, sum.n, sum.tables.total);
  }

  GPULIN_FN void share_bases(const Call& call, Rows row, Team block) {
    sum.share_bases(call, row, block);
    if (!SumIo::sizes(call).eigenvalues) start.iteration.share_bases(call, row, block);
  }

  GPULIN_FN bool load(const Call& call, Rows row) {
    const bool is_usual = sum.template load<T>(call, row) && sum.is_stable();
    return (!has_own_scale() || sum.centre_levels()) && is_usual;
  }

  // The coefficients of monomials in SI units can span far more than float32 does.
  GPULIN_FN bool has_own_scale() const { return kHas64Bits<T> && !has_region(sum.tables); }

  // Loads the iteration with such a sum, in units of its radius.
  GPULIN_FN bool load_in_units(const Call& call, Rows row) {
    const bool is_usual = load(call, row);
    const auto& tables = sum.tables;
    each_index(tables.count, [&](auto i) GPULIN_INLINED {
      const TermSpec s = tables.spec(i);
      T power = 1;
      GPULIN_FOR_SHAPE (int j = s.first; j < s.first + s.size; ++j, power *= sum.frame.radius) {
        const K c = tables.coef[j] * power;
        if constexpr (kIsComplex<K>)
          in_units[j] = {float(c.re), float(c.im)};
        else
          in_units[j] = float(c);
      }
    });
    Call own = call;
    const_cast<Port&>(SumIo::in(own).coefficients) = {reinterpret_cast<char*>(in_units.data), 0};
    const bool in_range = start.template load<float>(own, row);
    each_index(tables.count, [&](auto i) GPULIN_INLINED {
      start.iteration.tables.heads[i].exponent += float(tables.heads[i].exponent);
    });
    start.iteration.frame.radius = 1;
    forget_loads();
    return is_usual && in_range;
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
    const bool in_range =
        has_own_scale() ? load_in_units(call, row) : start.template load<T>(call, row);
    start.run(call, in_range, kSweeps);
    if (!start.tried) return false;
    sum.degree = start.iteration.degree;
    test.collect(sum, true, [&](int i) {
      Approximation<T> guess = start.template guess<K>(i, 0);
      if (has_own_scale()) guess.z = guess.z * sum.frame.radius;
      return guess;
    });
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
