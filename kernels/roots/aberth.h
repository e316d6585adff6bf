// The Ehrlich-Aberth iteration in the working precision, one problem in each lane:
// z_i <- z_i - f / (f' - f sum_j 1 / (z_i - z_j)), each value updated in place.
//
// It only has to bring each value within reach of Newton's method, which certify.h then applies.
#pragma once

#include "../sum/evaluate.h"

namespace GPULIN_NAMESPACE {

template <class K, int kSizes>
using JetEvaluator = Evaluator<Plain<K>, Jet<Complex<RealOf<K>>, 2>, Jet<RealOf<K>, kSizes>>;

// f and f', up to a common factor.
template <class K>
GPULIN_OUTLINE Jet<Complex<RealOf<K>>, 2> value_and_slope(const Tables<Plain<K>>& tables,
                                                          Complex<RealOf<K>> z) {
  JetEvaluator<K, 0> e{};
  e.sum(tables, z, [](int, auto&) {});
  return e.total.f;
}

// An unused slot stands so far away that it repels nothing.
template <class V>
GPULIN_FN Complex<V> far_away() {
  return Complex<V>(V(FormatOf<V>::most / 4));
}

// What the values z[first..end) do to one at `here`.
template <class V>
struct Repulsion {
  Complex<V> sum = constant<Complex<V>>(0);
  V nearest = V(0);  // the largest inverse square of a distance

  GPULIN_FN void add(Complex<V> gap) {
    const V inverse = rough_inverse(square(gap));
    sum = mad(conj(gap), inverse, sum);
    nearest = max(nearest, inverse);
  }

  // Whether a length is small beside the distance to the nearest value. One more step of Newton's
  // method raises this ratio to about its fourth power, or its sixth.
  GPULIN_FN MaskOf<V> dwarfs(V length_squared) const {
    return length_squared * nearest <= V(sizeof(ScalarOf<V>) == 8 ? 0x1p-22f : 0x1p-12f);
  }
};

template <class V>
struct Approximation {
  Complex<V> z;
  MaskOf<V> moving, on_axis;

  GPULIN_FN void advance(const Jet<Complex<V>, 2>& f, const Repulsion<V>& others) {
    const Complex<V> step = f[0] / mad(-f[0], others.sum, f[1]);
    z = select(moving, z - step, z);
    on_axis = (moving && others.dwarfs(z.im * z.im)) || (!moving && on_axis);
    moving = moving && !others.dwarfs(square(step)) && is_finite(z);
  }
};

GPULIN_FN int most_sweeps(int n) { return 40 + min(n, 160); }

template <class K>
GPULIN_OUTLINE void aberth(const Tables<Plain<K>>& tables, Span<Approximation<RealOf<K>>> values,
                           int n) {
  using V = RealOf<K>;
  bool moved = true;
  for (int sweep = 0; moved && sweep < most_sweeps(n); ++sweep) {
    moved = false;
    for (int i = 0; i < n; ++i) {
      if (!any(values[i].moving)) continue;
      moved = true;
      const Complex<V> z = values[i].z;
      const auto f = value_and_slope(tables, z);
      Repulsion<V> others;
      for (int j = i + 1; j < n; ++j) others.add(z - values[j].z);
      for (int j = 0; j < i; ++j) others.add(z - values[j].z);
      values[i].advance(f, others);
    }
  }
}

}  // namespace GPULIN_NAMESPACE
