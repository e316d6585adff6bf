// The Ehrlich-Aberth iteration in the working precision, one problem in each lane:
// z_i <- z_i - f / (f' - f sum_j 1 / (z_i - z_j)), each value updated in place.
//
// It only has to bring each value within reach of Newton's method, which certify.h then applies.
#pragma once

#include "../sum/evaluate.h"

namespace GPULIN_NAMESPACE {

template <class V>
using ValueAndSlope = Jet<Complex<V>, 2>;

template <class K, int kSizes, bool kScaled = true>
using JetEvaluator = Evaluator<Plain<K, kScaled>, ValueAndSlope<RealOf<K>>, Jet<RealOf<K>, kSizes>>;

template <bool kScaled, class K>
GPULIN_OUTLINE void evaluate(const Tables<Plain<K>>& tables, const Complex<RealOf<K>>& point,
                             ValueAndSlope<RealOf<K>>& f) {
  using V = RealOf<K>;
  const Complex<V> z = point;
  JetEvaluator<K, 0, kScaled> e{};
  e.sum(tables, z, [](int, auto&) {});
  if (kScaled) scale_by(e.total.f, unit_scale(rough_abs(e.total.f[1])));
  f[0] = e.total.f[0], f[1] = e.total.f[1];
}

// f and f' in the lanes `wanted`, up to a common factor that leaves f' safe to square.
// Few points need scaling on the way, and those are evaluated a second time.
template <class K>
GPULIN_FN ValueAndSlope<RealOf<K>> value_and_slope(const Tables<Plain<K>>& tables,
                                                   const Complex<RealOf<K>>& z,
                                                   MaskOf<RealOf<K>> wanted) {
  using V = RealOf<K>;
  constexpr float kRoom = sizeof(ScalarOf<V>) == 8 ? 0x1p126f : 0x1p40f;
  ValueAndSlope<V> f, scaled;
  evaluate<false>(tables, z, f);
  const V slope = abs(f[1].re) + abs(f[1].im), all = slope + abs(f[0].re) + abs(f[0].im);
  const MaskOf<V> redo = wanted && !(slope > V(1 / kRoom) && all < V(kRoom));
  if (!any(redo)) return f;
  evaluate<true>(tables, z, scaled);
  return {{select(redo, scaled[0], f[0]), select(redo, scaled[1], f[1])}};
}

template <class V>
GPULIN_FN Complex<V> unscaled_quotient(Complex<V> a, Complex<V> b) {
  return (a * conj(b)) * (V(1) / square(b));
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

  GPULIN_FN void advance(const ValueAndSlope<V>& f, const Repulsion<V>& others) {
    const Complex<V> step = unscaled_quotient(f[0], mad(-f[0], others.sum, f[1]));
    z = select(moving, z - step, z);
    on_axis = (moving && others.dwarfs(z.im * z.im)) || (!moving && on_axis);
    moving = moving && !others.dwarfs(square(step)) && is_finite(z);
  }
};

GPULIN_FN int most_sweeps(int n) { return 40 + min(n, 160); }

template <class K>
GPULIN_OUTLINE void aberth(const Tables<Plain<K>>& tables, Span<Approximation<RealOf<K>>> values,
                           int n, int sweeps) {
  using V = RealOf<K>;
  bool moved = true;
  for (int sweep = 0; moved && sweep < sweeps; ++sweep) {
    moved = false;
    for (int i = 0; i < n; ++i) {
      if (!any(values[i].moving)) continue;
      moved = true;
      const Complex<V> z = values[i].z;
      const auto f = value_and_slope(tables, z, values[i].moving);
      Repulsion<V> others;
      for (int j = i + 1; j < n; ++j) others.add(z - values[j].z);
      for (int j = 0; j < i; ++j) others.add(z - values[j].z);
      values[i].advance(f, others);
    }
  }
}

// A group of sums, and the approximations to their roots. polish.h says what the call holds.
template <class K>
struct Iteration {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  Tables<Plain<K>> tables;
  Span<Approximation<V>> values;
  int n;
  bool built = false;
  X centre, half_width;
  V degree;

  GPULIN_FN Iteration(const Call& call, Arena& arena) : tables(call, arena), n(call.sizes[0]) {
    values = arena.take<Approximation<V>>(n);
  }

  // Returns the lanes that plain arithmetic can handle. T is the type of the numbers in memory.
  template <class T>
  GPULIN_FN M load(const Call& call, Rows rows) {
    if (!built) {
      const Cursor<V, double> frame(call.in[2], rows);
      centre = X(frame.template get<K>(0)), half_width = X(frame.template get<K>(1));
    }
    load_sum<K, T>(tables, call, rows, built);
    degree = tables.degree();
    return tables.tame && degree >= V(0);
  }

  // Guesses are nudged, because the iteration cannot leave the real axis or part equal values.
  GPULIN_FN void start(const Call& call, M wanted, M guessed) const {
    const Complex<float>* ring = row_of<Complex<float>>(call.in[3], 0);
    for (int i = 0; i < n; ++i) {
      const X y(V(ring[i].re), V(ring[i].im));
      X z = mad(y, half_width, centre);
      if (any(guessed)) {
        const X old = values[i].z;
        const V nudge = rough_abs(old - centre) * sqrt(V(FormatOf<V>::eps));
        z = select(guessed && is_finite(old), mad(y, nudge, old), z);
      }
      const M used = constant<V>(i) < degree;
      values[i] = {select(used, z, far_away<V>()), wanted && used, false};
    }
  }
};

}  // namespace GPULIN_NAMESPACE
