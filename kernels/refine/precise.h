// A group of sums in doubled arithmetic, and Aberth's iteration on them.
//
// Roots that a rounding of the data would move a long way are ordinary simple roots at this
// precision. So the iteration needs no rule for noise, and counting its values shows that none of
// the roots of the data as given is missing.
#pragma once

#include "../roots/iteration.h"
#include "../roots/root_test.h"

namespace GPULIN_NAMESPACE {

// Tuned: a double root counts as known to this many roundings. More would join close simple roots.
constexpr int kDoubleRootRoundings = 4;

// Evaluated in doubled arithmetic, and to be multiplied by 2^exponent.
template <class V>
struct PreciseValue {
  ValueAndSlope<Doubled<V>> f;
  V exponent;

  GPULIN_FN V level(int k) const { return rough_log2(rough_abs(rounded(f[k]))) + exponent; }
};

template <class K, class V>
GPULIN_OUTLINE PreciseValue<V> evaluate_precisely(const Tables<Plain<K>>& tables, Complex<V> z,
                                                  int skipped = -1) {
  stop_if_interrupted();
  JetEvaluator<K, 0> e{};
  e.sum(tables, doubled(z), [](int, auto&) {}, skipped);
  return {e.total.f, rounded(e.total.exponent)};
}

template <class V>
struct Refined {
  Complex<V> z;
  Complex<V> if_double;  // where the root would be if it were a double one
  V slope;               // the level of f', or of f'' / 2 at a double root
  V multiplicity;        // 1 or 2, and 0 for a known zero
  V small_steps;
  MaskOf<V> moving;
};

// The other values, as seen from one. Those that stand exactly on it are only counted.
template <class V>
struct Neighbours {
  using X = Complex<V>;
  X repulsion = constant<X>(0);     // the sum of 1 / (z - z_j)
  X nearest_term = constant<X>(0);  // its largest term
  V gap, second_gap, nearest = V(-1), copies = V(0);

  GPULIN_FN Neighbours(View<Refined<V>> values, int n, X z, V reach)
      : gap(reach), second_gap(reach) {
    for (int j = 0; j < n; ++j) {
      const X apart = z - values[j].z;
      const V squared = square(apart);
      const MaskOf<V> counts = squared > V(0) && is_finite(squared);
      const X term = select(counts, conj(apart) * (V(1) / squared), constant<X>(0));
      const V distance = select(is_nonzero(apart), rough_abs(apart), reach);
      const MaskOf<V> closer = distance < gap;
      repulsion = repulsion + term, copies = copies + select(is_nonzero(apart), V(0), V(1));
      second_gap = min(second_gap, max(gap, distance)), gap = min(gap, distance);
      nearest = select(closer, constant<V>(j), nearest);
      nearest_term = select(closer, term, nearest_term);
    }
  }
};

template <class K>
struct PreciseIteration {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  Tables<Plain<DoubledOf<K>>> tables;
  View<Refined<V>> values;
  int n;
  bool built = false;

  GPULIN_FN PreciseIteration(const Call& call, Arena& arena)
      : tables(call, arena), n(SumIo::sizes(call).degree) {
    tables.aligns_late = true;
    values = arena.take<Refined<V>>(n);
  }

  // Two values approach an exact double root only linearly, while twice the Newton step from either
  // lands on it. If that step gives the same point in two sweeps running, both values go there.
  GPULIN_FN void join_double_root(int i, const Neighbours<V>& others, X f, X slope,
                                  M wanted) const {
    // Tuned: the two points must agree to this share of the step, the step must be within a few
    // gaps, and every other value many gaps away. Looser limits join pairs that assess.h then
    // refuses.
    constexpr double kAgreement = 0x1p-40;
    constexpr int kLongestStep = 4, kIsolation = 1024;
    Refined<V>& r = values[i];
    const X step = (f + f) / mad(f, others.nearest_term - others.repulsion, slope);
    const X point = newton_step(r.z, step);
    const V distance = rough_abs(step);
    const V blur =
        mad(rough_abs(point), V(kDoubleRootRoundings * FormatOf<V>::eps), distance * V(kAgreement));
    M joins = wanted && rough_abs(point - r.if_double) <= blur && distance > V(0);
    joins = joins && distance < V(kLongestStep) * others.gap &&
            V(kIsolation) * others.gap < others.second_gap;
    r.if_double = select(wanted, point, r.if_double);
    if (!any(joins)) return;
    for (int j = 0; j < n; ++j)
      joins = joins && (others.nearest != constant<V>(j) || values[j].multiplicity == V(1));
    const V curvature = r.slope - rough_log2(distance + distance);
    for (int j = 0; j < n; ++j) {
      const M here = joins && (M(j == i) || others.nearest == constant<V>(j));
      Refined<V>& twin = values[j];
      twin.z = select(here, point, twin.z), twin.slope = select(here, curvature, twin.slope);
      twin.multiplicity = select(here, V(2), twin.multiplicity);
      twin.moving = twin.moving && !here;
    }
  }

  GPULIN_OUTLINE void advance(int i, const Frame<V>& frame, int sweep) const {
    // Tuned: small and tiny steps, relative to the gap. A tiny one leaves less than a rounding of
    // the gap even if convergence is only quadratic. Lower limits cost sweeps.
    constexpr double kSmallStep = 0x1p-10, kTinyStep = 0x1p-27;
    constexpr int kMostSmallSteps = 3;
    // Tuned: the last step must also be this small beside |z|, which costs roots near 0 a sweep.
    constexpr double kRelativeStep = 0x1p-20;
    // Tuned: how often, and by what slope, a long step is rotated. More would slow convergence.
    constexpr int kRotationPeriod = 4;
    constexpr double kRotation = 0.25;
    // Tuned: where the step is not finite, the value moves aside by this share of the gap.
    constexpr double kAside = 0.25;

    Refined<V>& r = values[i];
    const X z = select(r.moving, r.z, frame.centre);
    const PreciseValue<V> value = evaluate_precisely(tables, z);
    const X f = rounded(value.f[0]), slope = rounded(value.f[1]);
    const Neighbours<V> others(values, n, z, frame.reach(z));
    r.slope = select(r.moving, value.level(1), r.slope);
    X step = f / mad(-f, others.repulsion, slope);
    const V length = rough_abs(step);

    // Convergence is cubic, so one tiny step ends it, or a few small ones where noise prevents
    // that. A root beside 0 needs relative accuracy too, which a step from 0 itself gives.
    const M is_small = length <= others.gap * V(kSmallStep);
    const M is_crowded = r.moving && !is_small;
    if (any(is_crowded)) join_double_root(i, others, f, slope, is_crowded);
    r.small_steps = r.small_steps + select(is_small, V(1), V(0));
    const M is_near = length <= others.gap * V(kTinyStep) || r.small_steps >= V(kMostSmallSteps);
    const M has_digits = length <= rough_abs(z) * V(kRelativeStep) || !is_nonzero(z);
    const M is_last =
        (is_small && is_near && has_digits) || length <= rough_abs(z) * V(FormatOf<V>::eps);

    // Real values cannot leave the axis unless a step is rotated now and then.
    if (sweep % kRotationPeriod == kRotationPeriod - 1)
      step = select(is_small, step, step * X(V(1), V(kRotation)));
    const X next = newton_step(z, step), aside = z + X(others.gap, others.gap) * V(kAside);
    r.z = select(r.moving, select(is_finite(next), next, aside), r.z);
    r.moving = r.moving && !is_last;
  }

  // Returns the lanes in which some value is still moving.
  GPULIN_OUTLINE M iterate(const Frame<V>& frame) const {
    M moving = true;
    for (int sweep = 0; sweep < most_sweeps(n) && any(moving); ++sweep) {
      moving = false;
      for (int i = 0; i < n; ++i)
        if (any(values[i].moving)) advance(i, frame, sweep);
      for (int i = 0; i < n; ++i) moving = moving || values[i].moving;
    }
    return moving;
  }
};

}  // namespace GPULIN_NAMESPACE
