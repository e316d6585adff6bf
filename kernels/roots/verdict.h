// The test of one value, real or complex, against the given coefficients.
#pragma once

#include "sample.h"

namespace GPULIN_NAMESPACE {

template <class X>
struct Verdict {
  using V = RealOf<X>;
  Jet<X, 2> f;
  V error, backward_error;
  MaskOf<V> settled;  // no further step could help
  MaskOf<V> passes, is_far_from_zero, on_pole;
};

// The relative change of the coefficients that counts as a rounding, in a sum of degree n.
template <class T>
GPULIN_FN double noise_of(int n) {
  return widen(Format<T>::eps) * kNoisePerCoefficient * (n + 1);
}

template <class X>
GPULIN_FN Verdict<X> verdict_on(const Sample<X>& t, X z, int n) {
  using V = RealOf<X>;
  // Tuned: |f| this many times its noise is clearly not zero. Anything less is left to refinement.
  constexpr int kAboveNoise = 16;
  const V eps(FormatOf<V>::eps), noise = constant<V>(noise_of<ScalarOf<V>>(n));
  const V f = magnitude_of(t.f[0]), slope = rough_abs(t.f[1]), s = t.s,
          cancellation = eps * t.cancellation;
  const V ulp = eps * rough_abs(z), rounding = V(kPointRoundings) * ulp * slope;
  constexpr ScalarOf<V> kTiny =
      kHas64Bits<V> ? 0x1p-511 : 0x1p-63;  // Derived: its square is normal
  const V tiny(kTiny);
  const MaskOf<V> exact = s == V(0) && f == V(0) && !is_nonzero(z);

  Verdict<X> v;
  v.f[0] = t.f[0], v.f[1] = t.f[1];
  v.error = select(exact, V(0), (mad(noise, s, f) + cancellation) / slope + ulp);
  v.backward_error = select(f > rounding, (f - rounding) / s, V(0));
  v.settled = f <= mad(noise, s, rounding + cancellation);
  const V allowed =
      mad(eps * constant<V>(kAcceptedError * n), s, rounding * constant<V>(kSlopeCredit));
  v.passes = v.settled && (exact || (f + cancellation <= allowed && s + rounding > tiny * eps));
  v.passes = v.passes && slope > tiny && is_finite(s + slope) && !t.on_pole;
  v.passes = v.passes && V(kSeparation) * v.error * t.nearest_pole < V(1);
  v.is_far_from_zero = f > V(kAboveNoise) * mad(noise, s, cancellation) && s > tiny && !t.on_pole;
  v.on_pole = t.on_pole;
  return v;
}

// `function` is anything that quick_sample() takes.
template <class F, class X>
GPULIN_FN Verdict<X> judge(const F& function, X z, int n, MaskOf<RealOf<X>> wanted) {
  using V = RealOf<X>;
  const V noise = constant<V>(noise_of<ScalarOf<V>>(n));
  return verdict_on(quick_sample(function, z, noise, wanted), z, n);
}

// Where the constant term is zero, iterates only creep towards the root 0 and never pass the test.
// One that has lost nearly all its modulus in one step is tried at 0 itself.
template <class X>
GPULIN_FN X newton_step(X z, X step) {
  using V = RealOf<X>;
  // Tuned: the share of the step that is left. A larger one would send more small roots to 0.
  constexpr float kNearZero = kHas64Bits<V> ? 0x1p-16f : 0x1p-8f;
  z = z - step;
  const V least = rough_abs(step) * V(kNearZero);
  return select(rough_abs(z) <= least, constant<X>(0), z);
}

// Tuned: Newton steps for a value that fails. Each costs the whole group an evaluation, and may
// save one lane a slower stage.
constexpr int kMostExtraSteps = 3;

}  // namespace GPULIN_NAMESPACE
