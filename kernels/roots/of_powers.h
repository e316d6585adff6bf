// What iteration.h is for any sum, for the usual sum of monomials: one whose first and last
// coefficients are not zero. kDegree fixes its degree, as core/sized.h describes.
#pragma once

#include "aberth.h"
#include "answer.h"

namespace GPULIN_NAMESPACE {

// A sum of powers as the iteration evaluates it, quickly and to a few digits fewer.
template <class K, int kDegree>
struct RoughPowers {
  const Powers<K, kDegree>& powers;
};

// A real polynomial at a complex point, with half the operations of Horner's rule. It is divided
// twice by the real quadratic that vanishes there (Knuth, section 4.6.4).
template <class V, class N, class Coefficient>
GPULIN_FN ValueAndSlope<V> by_quadratic_division(N n, Coefficient coef, Complex<V> z) {
  const V sum = z.re + z.re, product = -square(z);
  V b = coef(n), last_b(0), d(0), last_d(0);
  for (int k = n - 1; k > 1; --k) {
    last_d = mad(sum, d, mad(product, last_d, last_b)), swap(d, last_d);
    last_b = mad(sum, b, mad(product, last_b, coef(k))), swap(b, last_b);
  }
  last_d = mad(sum, d, mad(product, last_d, last_b));
  const V linear = mad(sum, b, mad(product, last_b, coef(1))), twice = z.im + z.im;
  const Complex<V> quotient = z * last_d + mad(product, d, b);
  return {{z * linear + mad(product, b, coef(0)),
           {mad(-twice, quotient.im, linear), twice * quotient.re}}};
}

template <class K, int kDegree>
GPULIN_FN ValueAndSlope<RealOf<K>> value_and_slope(const RoughPowers<K, kDegree>& f,
                                                   Complex<RealOf<K>> z, MaskOf<RealOf<K>>) {
  using V = RealOf<K>;
  const Powers<K, kDegree>& p = f.powers;
  if constexpr (kDegree != 0) {
    return p.template taylor<2>(z);
  } else {
    // Beyond the unit circle a high power would overflow. There f is z^n g(1 / z), where g has the
    // coefficients in reverse.
    const V squared = square(z);
    const MaskOf<V> is_far = squared > V(1);
    const Complex<V> w = select(is_far, conj(z) * (V(1) / squared), z);
    const auto coef = [&](int k) { return select(is_far, p.coef[p.n - k], p.coef[k]); };
    ValueAndSlope<V> g;
    if constexpr (kIsComplex<K>)
      g = horner<2>(p.n, coef, w);
    else
      g = by_quadratic_division(p.n, coef, w);
    return {
        {select(is_far, g[0] * z, g[0]), select(is_far, g[0] * constant<V>(p.n) - w * g[1], g[1])}};
  }
}

template <class Number, int kDegree>
struct PowersIteration {
  using K = Number;
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  template <class Other>
  using In = PowersIteration<Other, kDegree>;
  static constexpr bool kHasKnownZeros = false;
  Powers<K, kDegree> powers;
  Size<kDegree> n;
  View<Approximation<V>> values;
  Frame<V> frame;
  V degree;

  GPULIN_FN PowersIteration(const Call& call, Arena& arena)
      : powers(call, arena), n(powers.n), values(arena.take<Approximation<V>>(n)) {
    frame.centre = constant<X>(0), degree = constant<V>(n);
  }

  GPULIN_FN const Powers<K, kDegree>& function() const { return powers; }
  GPULIN_FN RoughPowers<K, kDegree> rough_function() const { return {powers}; }
  GPULIN_FN M is_stable() const { return true; }
  GPULIN_FN Triage<V> triage(M wanted) const { return {wanted, false}; }
  GPULIN_FN void place_known_zeros() const {}

  // Returns the lanes that hold the usual sum. The radius is that of monomial_scale().
  template <class T>
  GPULIN_FN M load(const Call& call, Rows rows) {
    const M in_range = powers.template load<T>(call, rows);
    const V first = rough_abs(powers.coef[0]), last = rough_abs(powers.coef[n]);
    const V mean = (exponent_of(first) - exponent_of(last)) * constant<V>(1.0 / n);
    const V level = whole_part(abs(mean));
    frame.radius = power_of_two(with_sign_of(level, mean));
    return in_range && first > V(0) && last > V(kFaintLeading) * powers.magnitudes[n];
  }

  GPULIN_FN void start(const Call& call, M wanted, M guessed) const {
    const Complex<float>* ring = row_of<Complex<float>>(RootsIo::in(call).starts, 0);
    for (int i = 0; i < n; ++i) {
      const X y(V(ring[i].re), V(ring[i].im)), z = y * frame.radius;
      values[i] = {any(guessed) ? nudged(values[i].z, y, frame, guessed, z) : z, wanted, false};
    }
    if constexpr (has_closed_form(kDegree)) {
      K coef[kDegree + 1];
      V power(1);
      for (int k = 0; k <= n; ++k, power = power * frame.radius) coef[k] = powers.coef[k] * power;
      start_by_formula(n, coef, frame.centre, frame.radius, wanted && !guessed, values);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
