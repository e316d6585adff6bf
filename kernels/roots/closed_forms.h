// The formulas for the roots of degrees 2 to 4, as starting points for aberth.h. They can lose
// digits, or overflow. That costs only time, since the iteration and the test follow as always.
#pragma once

#include "../core/numbers.h"

namespace GPULIN_NAMESPACE {

constexpr int kMostClosedForm = 4;
GPULIN_FN constexpr bool has_closed_form(int n) { return n >= 2 && n <= kMostClosedForm; }

template <class V>
GPULIN_FN Complex<V> unscaled_quotient(Complex<V> a, Complex<V> b) {
  return (a * conj(b)) * (V(1) / square(b));
}

// Either of the two.
template <class V>
GPULIN_FN Complex<V> square_root(Complex<V> z) {
  const V larger = sqrt((sqrt(square(z)) + abs(z.re)) * V(0.5));
  const V smaller = z.im / max(larger + larger, V(FormatOf<V>::least));
  return select(z.re < V(0), Complex<V>(smaller, larger), Complex<V>(larger, smaller));
}

// Any of the three, to about five digits.
template <class V>
GPULIN_FN Complex<V> cube_root(Complex<V> z) {
  const V size = sqrt(square(z)), sign = with_sign_of(V(1), z.re), third = constant<V>(1.0 / 3);
  const Complex<V> unit = z * (sign / size);
  // Derived: cos(t / 3) and sin(t / 3) / sin(t), as lines in cos(t) that are exact at 0 and pi / 2.
  constexpr double kCosine = 0.866, kSine = 0.5;
  const V re = mad(unit.re, constant<V>(1 - kCosine), constant<V>(kCosine));
  const V im = mad(unit.re, constant<V>(1.0 / 3 - kSine), constant<V>(kSine)) * unit.im;
  const Complex<V> w = Complex<V>(re, im) * (sign * rough_exp2(rough_log2(size) * third));
  const Complex<V> cube = w * w * w;
  return w * unscaled_quotient(cube + z + z, cube + cube + z);  // a step of Halley's method
}

// The larger root of x^2 + 2 h x + c, whose sum does not cancel.
template <class V>
GPULIN_FN Complex<V> larger_root(Complex<V> h, Complex<V> c) {
  const Complex<V> root = square_root(mad(h, h, -c));
  return -(h + root * with_sign_of(V(1), real(conj(h) * root)));
}

// Of x^2 + b x + c.
template <class V>
GPULIN_FN void solve_quadratic(Complex<V> b, Complex<V> c, Complex<V>* roots) {
  roots[0] = larger_root(b * V(0.5), c), roots[1] = unscaled_quotient(c, roots[0]);
}

// The largest root of x^3 + a x^2 + b x + c, by Cardano's formula.
template <class V>
GPULIN_FN Complex<V> largest_of_cubic(Complex<V> a, Complex<V> b, Complex<V> c) {
  using X = Complex<V>;
  const V third = constant<V>(1.0 / 3), half(0.5);
  const X shift = a * third, squared = shift * shift;
  const X p = squared - b * third, h = mad(shift, squared - b * half, c * half);
  const X u = cube_root(larger_root(h, p * p * p)), v = unscaled_quotient(p, u);
  constexpr double kSineOfThird = 0.8660254037844386;  // Derived: sin(2 pi / 3)
  const X first = u + v - shift, middle = -mad(u + v, half, shift);
  const X aside = X(v.im - u.im, u.re - v.re) * constant<V>(kSineOfThird);
  const X other = middle + aside * with_sign_of(V(1), real(conj(middle) * aside));
  return select(square(other) > square(first), other, first);
}

// The n roots of the monic polynomial whose other coefficients ascend in `c`. The largest root is
// divided out from the constant end, which keeps the digits of the small ones.
template <class V>
GPULIN_FN void solve_by_formula(int n, const Complex<V>* c, Complex<V>* roots) {
  using X = Complex<V>;
  X rest[] = {c[0], c[1], c[2]};
  const auto divide_out = [&](X root, int degree) {
    const X inverse = unscaled_quotient(constant<X>(1), root);
    rest[0] = -(rest[0] * inverse);
    for (int k = 1; k < degree - 1; ++k) rest[k] = (rest[k - 1] - rest[k]) * inverse;
    roots[degree - 1] = root;
  };
  if (n == 4) {
    // Ferrari: with y = x + shift, it is y^4 + p y^2 + q y + r. That has two quadratic factors
    // y^2 + s y + t, where s^2 is a root of the resolvent cubic.
    const V half(0.5);
    const X shift = c[3] * V(0.25), squared = shift * shift;
    const X p = c[2] - squared * V(6), q = mad(shift, squared * V(8) - c[2] * V(2), c[1]);
    const X r = mad(squared, c[2] - squared * V(3), c[0] - c[1] * shift);
    const X resolvent = largest_of_cubic(p + p, p * p - r * V(4), -(q * q));
    const X s = square_root(resolvent), mean = (p + resolvent) * half;
    const X offset = unscaled_quotient(q, s) * half;
    X largest = constant<X>(0);
    for (int sign = -1; sign <= 1; sign += 2) {
      const X h = s * constant<V>(0.5 * sign), centre = -(h + shift);
      const X root = square_root(mad(h, h, mad(offset, constant<V>(sign), -mean)));
      const X x = centre + root * with_sign_of(V(1), real(conj(centre) * root));
      largest = select(square(x) > square(largest), x, largest);
    }
    divide_out(largest, 4);
  }
  if (n >= 3) divide_out(largest_of_cubic(rest[2], rest[1], rest[0]), 3);
  solve_quadratic(rest[1], rest[0], roots);
}

// Replaces the starts of the lanes `wanted`, wherever the formula gives finite values. The
// polynomial is in y = (x - centre) / radius.
template <class K, class Values>
GPULIN_FN void start_by_formula(int n, const K* coef, Complex<RealOf<K>> centre, RealOf<K> radius,
                                MaskOf<RealOf<K>> wanted, const Values& values) {
  using V = RealOf<K>;
  using X = Complex<V>;
  const K inverse = constant<K>(1) / coef[n];
  X monic[kMostClosedForm] = {}, roots[kMostClosedForm] = {};
  for (int k = 0; k < n; ++k) monic[k] = X(coef[k] * inverse);
  solve_by_formula(n, monic, roots);
  for (int i = 0; i < n; ++i) wanted = wanted && is_finite(roots[i]);
  for (int i = 0; i < n; ++i)
    values[i].z = select(wanted, mad(roots[i], radius, centre), values[i].z);
}

}  // namespace GPULIN_NAMESPACE
