// The steps that work on the given sum in plain arithmetic, built once for each instruction set.
#define GPULIN_ROOTS_UNIT
#include "../roots/float32_start.h"
#include "../roots/of_powers.h"
#include "degrees.h"
#include "guesses.h"

namespace GPULIN_NAMESPACE {

template <class It>
struct Float32StartStep : PolishStep<It> {
  using V = typename It::V;
  Float32Start<typename It::template In<WithLanes<typename It::K, Floats>>> float32_start;

  Float32StartStep(const Call& call, Arena& arena, Team team)
      : PolishStep<It>(call, arena, team), float32_start(call, arena) {}

  MaskOf<Floats> load_group(const Call& call, Rows rows) {
    return float32_start.template load<double>(call, rows);
  }
  void run(const Call& call, Rows rows) { solve_group(call, rows, load_group(call, rows), true); }

  void solve_group(const Call& call, Rows rows, MaskOf<Floats> in_range, MaskOf<Floats> all_owned) {
    // Tuned: what has not settled by then is likely too hard for float32, and delays the rest.
    constexpr int kSweeps = 16;
    float32_start.run(call, in_range && all_owned, kSweeps);
    for (int first = 0; first < rows.count; first += V::width) {
      const Rows half{rows.first + first, min(V::width, rows.count - first)};
      const MaskOf<V> owned = float32_start.template widened<V>(all_owned, first);
      MaskOf<V> plain = owned &&
                        !float32_start.template widened<V>(float32_start.has_faint_leading, first),
                guessed = false;
      if (any(plain)) {
        plain = plain && this->template load<double>(call, half) && this->is_stable();
        const auto is_ordinary = float32_start.template widened<V>(
            float32_start.tried && !float32_start.is_lowered, first);
        if (any(plain && !is_ordinary))
          plain = (plain && is_ordinary) || this->triage(plain && !is_ordinary).plain;
        guessed = plain && float32_start.give(*this, first);
      }
      this->solve(call, half, plain, guessed, kNewtonStepsFromFloat32, owned);
    }
  }
};

template <class K>
struct AcrossRootsStep : PolishStep<Iteration<K>> {
  using V = RealOf<K>;
  View<Approximation<V>> packs;

  AcrossRootsStep(const Call& call, Arena& arena, Team team)
      : PolishStep<Iteration<K>>(call, arena, team) {
    packs = arena.take<Approximation<V>>(SumIo::sizes(call).degree / Lanes<V>::width + 1);
  }

  void run(const Call& call, Rows row) {
    const MaskOf<V> in_range = this->template load<ScalarOf<V>>(call, row) && this->is_stable();
    const MaskOf<V> plain = this->triage(in_range).plain;
    this->start(call, plain, false);
    if (any(plain)) aberth_across_roots(*this, packs);
    this->solve(call, row, plain, plain, kNewtonSteps, true);
  }
};

// The step with a lane for each float32 in a vector.
template <class It>
using WidestStep =
    std::conditional_t<kHas64Bits<typename It::V>, Float32StartStep<It>, PolishStep<It>>;

// One copy of it serves every degree.
template <class S>
GPULIN_OUTLINE void solve_owned(S& step, const Call& call, Rows rows, MaskOf<Floats> owned) {
  step.solve_group(call, rows, step.load_group(call, rows), owned);
}

// For sums of monomials. Any but the usual sum takes the general step. The choice is made for each
// lane, so that a problem's last digits do not depend on its neighbours.
template <class K, int kDegree>
struct PowersStep {
  WidestStep<PowersIteration<K, kDegree>> usual;
  WidestStep<Iteration<K>> general;

  PowersStep(const Call& call, Arena& arena, Team team)
      : usual(call, arena, team), general(call, arena, team) {}

  void run(const Call& call, Rows rows) {
    const MaskOf<Floats> is_usual = usual.load_group(call, rows);
    if (any(is_usual)) usual.solve_group(call, rows, is_usual, is_usual);
    if (any(!is_usual)) solve_owned(general, call, rows, !is_usual);
  }
};

GPULIN_ROOTS_STEPS(GPULIN_DEFINE_KERNEL)

template <class G>
using AcrossRoots = AcrossRootsStep<InLanes<G>>;

// Tuned: so few problems leave most lanes empty, and from this degree their roots can fill them.
constexpr int kMostProblemsAcrossRoots = 2, kLeastDegreeAcrossRoots = 32;

// Tuned: beyond these degrees the powers of ordinary roots overflow, in float64 and in float32.
template <class K>
constexpr int kMostPowersDegree = kHas64Bits<RealOf<K>> ? 48 : 20;

template <class K>
Kernel widest_kernel(const Call& call) {
  const int n = SumIo::sizes(call).degree;
  if (n < 1 || n > kMostPowersDegree<K> || !is_sum_of_powers(call))
    return kernel_of<WidestStep<Iteration<K>>, Floats::width>();
  return with_small_degree(
      n, [](auto degree) { return kernel_of<PowersStep<K, degree>, Floats::width>(); });
}

Kernel fastest_polish_kernel(const Call& call) {
  const auto& sizes = SumIo::sizes(call);
  if (sizes.eigenvalues) return polish_kernel(call);
  if (call.count <= kMostProblemsAcrossRoots && sizes.degree >= kLeastDegreeAcrossRoots)
    return kernel_for_type<AcrossRoots, kOneProblem>(call.type);
  switch (call.type) {
    case kFloat32:
      return widest_kernel<Floats>(call);
    case kFloat64:
      return widest_kernel<Doubles>(call);
    case kComplex64:
      return widest_kernel<Complex<Floats>>(call);
    case kComplex128:
      return widest_kernel<Complex<Doubles>>(call);
  }
  __builtin_trap();
}

}  // namespace GPULIN_NAMESPACE
