// A sum's numerator at one point, which is real or complex: its value and slope for an iteration,
// or a Sample, which has all that is needed to judge it there.
#pragma once

#include "../sum/evaluate.h"
#include "../sum/powers.h"
#include "tolerances.h"

namespace GPULIN_NAMESPACE {

template <class V>
using ValueAndSlope = Jet<Complex<V>, 2>;

template <class K, int kSizes, bool kScaled = true, class X = Complex<RealOf<K>>>
using JetEvaluator = Evaluator<Plain<K, kScaled, X>, Jet<X, 2>, Jet<RealOf<K>, kSizes>>;

// Tuned: unscaled values within this factor of 1 are kept. It must leave room to square them, and a
// smaller one evaluates more points twice.
template <class V>
constexpr float kRoom = kHas64Bits<V> ? 0x1p126f : 0x1p40f;

template <bool kScaled, class K, class X>
GPULIN_OUTLINE void evaluate(const Tables<Plain<K>>& tables, const X& point, Jet<X, 2>& f) {
  const X z = point;
  JetEvaluator<K, 0, kScaled, X> e{};
  e.sum(tables, z, [](int, auto&) {});
  if (kScaled) scale_by(e.total.f, unit_scale(rough_abs(e.total.f[1])));
  f[0] = e.total.f[0], f[1] = e.total.f[1];
}

// f and f' in the lanes `wanted`, up to a common factor that leaves f' safe to square.
// Few points need scaling on the way, and those are evaluated a second time.
template <class K, class X>
GPULIN_FN Jet<X, 2> value_and_slope(const Tables<Plain<K>>& tables, const X& z,
                                    MaskOf<RealOf<K>> wanted) {
  using V = RealOf<K>;
  Jet<X, 2> f, scaled;
  evaluate<false>(tables, z, f);
  const V slope = quick_abs(f[1]), all = slope + quick_abs(f[0]);
  const MaskOf<V> redo = wanted && !(slope > V(1 / kRoom<V>) && all < V(kRoom<V>));
  if (!any(redo)) return f;
  evaluate<true>(tables, z, scaled);
  return {{select(redo, scaled[0], f[0]), select(redo, scaled[1], f[1])}};
}

template <class X>
struct Sample {
  using V = RealOf<X>;
  Jet<X, 2> f;
  V s, cancellation, exponent;  // as in Part
  V nearest_pole;               // about the inverse of its distance
  MaskOf<V> on_pole;
  V denominator_sign;  // of their product, at a real point
};

// `noise` is the relative change of a denominator's coefficients that rounding could make.
// Without scaling, S is NaN unless every polynomial stayed in range.
template <bool kScaled = true, class K, class X>
GPULIN_OUTLINE Sample<X> sample(const Tables<Plain<K>>& tables, X z, RealOf<K> noise) {
  using V = RealOf<K>;
  // Tuned: a denominator within this many times its noise may vanish. More sends more problems on
  // to the rescue, which alone cancels poles.
  constexpr int kPoleMargin = 8;
  stop_if_interrupted();
  V nearest_pole(0), sign(1);
  MaskOf<V> on_pole = false, in_range = true;
  JetEvaluator<K, 1, kScaled, X> e{};
  e.sum(tables, z, [&](int i, const auto& q) {
    const MaskOf<V> is_zero = tables.heads[i].degree < V(0);
    in_range = in_range && (is_zero || (q.s[0] > V(1 / kRoom<V>) && q.s[0] < V(kRoom<V>)));
    if (tables.spec(i).role != kDenominator) return;
    const V blur = mad(noise, q.s[0], V(FormatOf<V>::eps) * q.cancellation);
    on_pole = on_pole || !(rough_abs(q.f[0]) > V(kPoleMargin) * blur);
    nearest_pole = max(nearest_pole, rough_abs(q.f[1]) / rough_abs(q.f[0]));
    if constexpr (!kIsComplex<X>) sign = with_sign_of(sign, q.f[0]);
  });
  const auto& t = e.total;
  const V s = kScaled ? t.s[0] : select(in_range, t.s[0], not_a_number<V>());
  return {{{t.f[0], t.f[1]}}, s, t.cancellation, t.exponent, nearest_pole, on_pole, sign};
}

// Derived: a product of all but one of so many polynomials that are in range cannot underflow.
constexpr int kMostUnscaledPolynomials = 4;

template <class X, class V = RealOf<X>>
GPULIN_FN MaskOf<V> is_in_room(const Sample<X>& t) {
  return t.s > V(1 / kRoom<V>) && t.s + quick_abs(t.f[1]) < V(kRoom<V>);
}

// The same in the lanes `wanted`, but S need not be near 1. Rescaling is a fixed cost that
// shows in a short sum, so that is first tried without.
template <class K, class X>
GPULIN_FN Sample<X> quick_sample(const Tables<Plain<K>>& tables, X z, RealOf<K> noise,
                                 MaskOf<RealOf<K>> wanted) {
  // Tuned: a longer sum gains little, and often leaves the range.
  constexpr int kMostCoefficients = 48;
  if (tables.count <= kMostUnscaledPolynomials && tables.total <= kMostCoefficients) {
    const Sample<X> t = sample<false>(tables, z, noise);
    if (!any(wanted && !is_in_room(t))) return t;
  }
  return sample(tables, z, noise);
}

// A sum that is never rescaled, which takes far fewer registers. A value at which it leaves the
// range fails its test.
template <class K>
struct Unscaled {
  const Tables<Plain<K>>& tables;
};

template <class K, class X>
GPULIN_FN Jet<X, 2> value_and_slope(const Unscaled<K>& sum, const X& z, MaskOf<RealOf<K>>) {
  forget_loads();
  Jet<X, 2> f;
  evaluate<false>(sum.tables, z, f);
  return f;
}

template <class K, class X>
GPULIN_FN Sample<X> quick_sample(const Unscaled<K>& sum, X z, RealOf<K> noise, MaskOf<RealOf<K>>) {
  forget_loads();
  Sample<X> t = sample<false>(sum.tables, z, noise);
  t.s = select(is_in_room(t), t.s, not_a_number<RealOf<K>>());
  return t;
}

// Float32 has too little range to square a high power, so there its exponent is taken out. At a
// real point where a high power overflows, the sample is that of f / |x|^n.
template <class K, int kDegree, class X>
GPULIN_FN Sample<X> quick_sample(const Powers<K, kDegree>& powers, X z, RealOf<K>,
                                 MaskOf<RealOf<K>> wanted) {
  using V = RealOf<K>;
  V s;
  const Jet<X, 2> value = powers.with_sensitivity(z, s);
  Sample<X> t{value, s, V(0), V(0), V(0), false, V(1)};
  if constexpr (!kHas64Bits<V>) {
    t.exponent = exponent_of(t.s);
    scale_by(t.f, power_of_two(-t.exponent)), t.s = t.s * power_of_two(-t.exponent);
  } else if constexpr (!kIsComplex<X> && kDegree == 0) {
    const MaskOf<V> is_far = wanted && !is_finite(t.s + t.f[1]);
    if (!any(is_far)) return t;
    const Jet<V, 3> f = powers.tamed(z, is_far);
    t.f = {{f[0], f[1]}}, t.s = select(is_far, powers.tamed_sensitivity(z), t.s);
  }
  return t;
}

template <class K, int kDegree, class X>
GPULIN_FN Jet<X, 2> value_and_slope(const Powers<K, kDegree>& powers, const X& z,
                                    MaskOf<RealOf<K>>) {
  Jet<X, 2> f = powers.template taylor<2>(z);
  if constexpr (!kHas64Bits<RealOf<K>>) scale_by(f, unit_scale(quick_abs(f[1])));
  return f;
}

}  // namespace GPULIN_NAMESPACE
