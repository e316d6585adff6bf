// Polishes approximate roots by Newton's method, and tests them against the given coefficients.
//
// A lane passes if it has as many values as its degree, each value has a small backward error even
// allowing for the rounding of the evaluation, their error discs are far apart, and none is near a
// pole. Whatever is less clear than that is left to refine.h.
#pragma once

#include "aberth.h"
#include "verdict.h"

namespace GPULIN_NAMESPACE {

template <class V>
struct Root {
  Complex<V> z;
  V error, backward_error, rest;  // as in answer.h
};

// Tuned: the Newton steps before the test. One suffices for values from the working precision
// (see Repulsion::dwarfs), and RootTest::test takes more where it does not.
constexpr int kNewtonSteps = 1;

// It is a UsualSum, or the like.
template <class It>
struct RootTest {
  using K = typename It::K;
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  static constexpr bool kPaired = !kIsComplex<K>;  // only one root of each conjugate pair is kept
  static constexpr bool kIsSingle = !kHas64Bits<V>;
  View<Root<V>> roots;
  V kept;
  int most;  // the largest `kept`

  GPULIN_FN static M is_known(const It& it, int i) {
    if constexpr (It::kHasKnownZeros)
      return constant<V>(i) < it.known.count;
    else
      return false;
  }

  // Moves the values that are not below the real axis to the front, and counts them.
  GPULIN_FN void keep_upper_half(const It& it, M wanted) {
    // Tuned: up to this degree it is quicker to move whole vectors than each lane's own numbers.
    constexpr int kMostInVectors = 5;
    kept = V(0);
    for (int i = 0; it.n <= kMostInVectors && i < it.n; ++i) {
      const X z = roots[i].z;
      for (int k = 0; k < i; ++k) roots[k].z = select(kept == constant<V>(k), z, roots[k].z);
      kept = kept + select(wanted && constant<V>(i) < it.degree && z.im >= V(0), V(1), V(0));
    }
    for (int l = 0; it.n > kMostInVectors && l < Lanes<V>::width; ++l) {
      if (!lane(wanted, l)) continue;
      int k = 0;
      for (int i = 0, count = int(lane(it.degree, l)); i < count; ++i) {
        const auto im = in_lane(roots[i].z.im, l);
        in_lane(roots[k].z.re, l) = in_lane(roots[i].z.re, l);
        in_lane(roots[k].z.im, l) = im;
        k += im >= 0;
      }
      set_lane(kept, l, ScalarOf<V>(k));
    }
  }

  // value(i) gives an Approximation.
  template <class F>
  GPULIN_FN void collect(const It& it, M wanted, F value) {
    for (int i = 0; i < it.n; ++i) {
      const Approximation<V> a = value(i);
      roots[i].z = X(a.z.re, kPaired ? select(a.on_axis, V(0), a.z.im) : a.z.im);
    }
    kept = select(wanted, it.degree, V(0)), most = 0;
    if constexpr (kPaired) keep_upper_half(it, wanted);
    for (int l = 0; l < Lanes<V>::width; ++l) most = max(most, int(lane(kept, l)));
  }

  GPULIN_FN void polish(const It& it, int i) const {
    const M used = constant<V>(i) < kept && !is_known(it, i);
    if (!any(used)) return;
    stop_if_interrupted();
    const X z = select(used, roots[i].z, it.frame.centre);
    const auto f = value_and_slope(it.function(), z, used);
    roots[i].z = select(used, newton_step(z, unscaled_quotient(f[0], f[1])), roots[i].z);
  }

  GPULIN_OUTLINE void polish(const It& it) const {
    for (int i = 0; i < most; ++i) polish(it, i);
  }

  // Gives value i its errors, and counts the roots that it stands for. Returns those of the lanes
  // `wanted` that it does not fail. The known zeros come first, and need only be clear of the
  // poles.
  GPULIN_FN M test(const It& it, int i, M wanted, V& root_count) const {
    const M used = wanted && constant<V>(i) < kept, known = is_known(it, i);
    X z = select(used, roots[i].z, it.frame.centre);
    Verdict<X> v;
    for (int round = 0;; ++round) {
      v = judge(it.function(), z, it.n, used);
      const M failed = used && !known && !v.passes;
      if (round == kMostExtraSteps || !any(failed)) break;
      z = select(failed, newton_step(z, v.f[0] / v.f[1]), z);
    }
    if (kPaired) z.im = abs(z.im);
    V rest = kIsSingle ? -unscaled_quotient(v.f[0], v.f[1]).re : V(0);
    if constexpr (It::kHasKnownZeros)
      if (i < it.known.most) {
        v.error = select(known, V(FormatOf<V>::eps) * rough_abs(z), v.error);
        v.backward_error = select(known, V(0), v.backward_error);
        rest = select(known, real(it.known.places[i].lo), rest);
      }
    roots[i] = {select(used, z, far_away<V>()), v.error, v.backward_error, rest};
    root_count = root_count + select(used, select(z.im != V(0), V(kPaired ? 2 : 1), V(1)), V(0));
    return wanted && ((known && !v.on_pole) || (!known && v.passes) || !used);
  }

  // Whether the error disc of root i is far from every other root.
  GPULIN_FN M is_apart(const It& it, int i) const {
    const X z = roots[i].z;
    V gap = it.frame.reach(z);
    if (kPaired) gap = select(z.im > V(0), min(gap, z.im + z.im), gap);
    for (int j = 0; j < most; ++j)
      if (j != i) gap = min(gap, max(abs(z.re - roots[j].z.re), abs(z.im - roots[j].z.im)));
    const M is_exempt = constant<V>(i) >= kept || is_known(it, i);
    return V(kSeparation) * roots[i].error < gap || is_exempt;
  }

  // Where all the roots are known zeros, f may still be identically 0. Returns the other lanes.
  GPULIN_FN M is_nonzero_function(const It& it, M wanted) const {
    if constexpr (It::kHasKnownZeros) {
      const M all_known = wanted && it.degree == it.known.count;
      const X aside = it.frame.centre + X(it.frame.radius, it.frame.radius);
      if (any(all_known))
        return wanted &&
               (!all_known || judge(it.function(), aside, it.n, all_known).is_far_from_zero);
    }
    return wanted;
  }

  // Returns those of the lanes `wanted` that pass.
  GPULIN_OUTLINE M passes(const It& it, M wanted) const {
    V root_count(0);
    for (int i = 0; i < most; ++i) wanted = test(it, i, wanted, root_count);
    for (int i = 0; i < most; ++i) wanted = wanted && is_apart(it, i);
    return is_nonzero_function(it, wanted) && root_count == it.degree;
  }

  // By real part, with Batcher's merge exchange (Knuth, algorithm 5.2.2M). Returns the lanes in
  // which two real parts are equal.
  GPULIN_OUTLINE M sort() const {
    int span = 1;
    while (2 * span < most) span *= 2;
    for (int p = span; p > 0; p /= 2)
      for (int q = span, r = 0, d = p;; d = q - p, q /= 2, r = p) {
        for (int i = 0; i + d < most; ++i) {
          if ((i & p) != r) continue;
          const Root<V> a = roots[i], b = roots[i + d];
          const M is_swapped = b.z.re < a.z.re;
          const auto pick = [&](const Root<V>& x, const Root<V>& y) {
            return Root<V>{select(is_swapped, x.z, y.z), select(is_swapped, x.error, y.error),
                           select(is_swapped, x.backward_error, y.backward_error),
                           kIsSingle ? select(is_swapped, x.rest, y.rest) : V(0)};
          };
          roots[i] = pick(b, a), roots[i + d] = pick(a, b);
        }
        if (q == p) break;
      }
    M ties = false;
    for (int i = 1; i < most; ++i)
      ties = ties || (constant<V>(i) < kept && roots[i - 1].z.re == roots[i].z.re);
    return ties;
  }
};

}  // namespace GPULIN_NAMESPACE
