// Complex numbers with about 104 bits and an exponent of their own: (hi + lo) 2^e.
//
// Sums and products are built from the error-free transformations of Knuth and Dekker. Nothing
// overflows or underflows, so the rescue needs no scaling. V is double, or a pack of doubles.
#pragma once

#include "memory.h"

namespace GPULIN_NAMESPACE {

template <class K>
GPULIN_FN K two_sum(K a, K b, K& error) {
  const K sum = a + b, part = sum - a;
  error = (a - (sum - part)) + (b - part);
  return sum;
}

template <class V>
GPULIN_FN V two_product(V a, V b, V& error) {
  const V product = a * b;
#if GPULIN_HAS_FMA
  error = mad(a, b, -product);
#else
  constexpr double kSplitter = 0x1p27 + 1;  // Derived: splits 53 bits in halves (Veltkamp)
  const V a_big = a * V(kSplitter), b_big = b * V(kSplitter);
  const V a1 = a_big - (a_big - a), a2 = a - a1, b1 = b_big - (b_big - b), b2 = b - b1;
  error = ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2;
#endif
  return product;
}

// The exponent of zero, and its logarithm. Tuned: far below every other, and still safe to add up.
constexpr double kNothing = -0x1p40;

template <class V>
struct Wide {
  Complex<V> hi, lo;
  V e;

  Wide() = default;
  GPULIN_FN explicit Wide(V x) : Wide(Complex<V>(x)) {}
  GPULIN_FN explicit Wide(Complex<V> x, V e = V(0)) : Wide(from(x, e)) {}

  GPULIN_OUTLINE static Wide from(Complex<V> x, V e) {
    const V shift = exponent_of(max(abs(x.re), abs(x.im)));
    return normalized(x * power_of_two(-shift), Complex<V>(V(0)), e + shift);
  }

  GPULIN_FN static Wide normalized(Complex<V> hi, Complex<V> lo, V e) {
    Wide x;
    x.hi = two_sum(hi, lo, x.lo);
    const V magnitude = abs(x.hi.re) + abs(x.hi.im), shift = exponent_of(magnitude);
    const V scale = power_of_two(-shift);
    x.hi = x.hi * scale, x.lo = x.lo * scale;
    x.e = select(magnitude == V(0), V(kNothing), e + shift);
    return x;
  }

  GPULIN_OUTLINE friend Wide operator+(const Wide& a, const Wide& b) {
    const V e = max(a.e, b.e), for_a = power_of_two(a.e - e), for_b = power_of_two(b.e - e);
    Complex<V> error;
    const Complex<V> sum = two_sum(a.hi * for_a, b.hi * for_b, error);
    return normalized(sum, error + mad(a.lo, for_a, b.lo * for_b), e);
  }

  GPULIN_OUTLINE friend Wide operator*(const Wide& a, const Wide& b) {
    Complex<V> first, second, third;
    const Complex<V> by_real(two_product(a.hi.re, b.hi.re, first.re),
                             two_product(a.hi.im, b.hi.re, first.im));
    const Complex<V> by_imag(two_product(-a.hi.im, b.hi.im, second.re),
                             two_product(a.hi.re, b.hi.im, second.im));
    const Complex<V> sum = two_sum(by_real, by_imag, third);
    return normalized(sum, mad(a.hi, b.lo, a.lo * b.hi) + (first + second + third), a.e + b.e);
  }

  GPULIN_FN friend Wide operator-(Wide a) {
    a.hi = -a.hi, a.lo = -a.lo;
    return a;
  }
  GPULIN_OUTLINE friend Wide operator-(const Wide& a, const Wide& b) { return a + -b; }
  GPULIN_OUTLINE friend Wide mad(const Wide& a, const Wide& b, const Wide& c) { return a * b + c; }

  // a / b to 52 bits.
  GPULIN_OUTLINE friend Wide rough_quotient(const Wide& a, const Wide& b) {
    return Wide(a.hi / b.hi, a.e - b.e);
  }
  GPULIN_OUTLINE friend Wide operator/(const Wide& a, const Wide& b) {
    const Wide first = rough_quotient(a, b);
    return first + rough_quotient(a - first * b, b);
  }

  // |a| to 52 bits.
  GPULIN_OUTLINE friend Wide magnitude_of(const Wide& a) {
    return normalized(Complex<V>(sqrt(square(a.hi))), Complex<V>(V(0)), a.e);
  }
  GPULIN_FN friend Wide rough_magnitude_of(const Wide& a) { return magnitude_of(a); }

  GPULIN_FN MaskOf<V> finite() const { return is_finite(hi); }

  // Two factors, so that the ends of the range are reached, subnormal numbers included.
  GPULIN_FN Complex<V> rounded() const {
    constexpr int kLargestShift = 1000;  // Tuned: within the normal range, and over half of it
    const V first = max(min(e, V(kLargestShift)), V(-kLargestShift));
    return hi * power_of_two(first) * power_of_two(min(e - first, V(kLargestShift)));
  }
};

template <class V>
struct Field<Wide<V>> {
  using Real = V;
  static constexpr bool is_complex = false;
};

using WideComplex = Wide<double>;

template <class V>
GPULIN_FN WideComplex wide_in_lane(const Wide<V>& x, int l) {
  WideComplex p;
  p.hi = {lane(x.hi.re, l), lane(x.hi.im, l)}, p.lo = {lane(x.lo.re, l), lane(x.lo.im, l)};
  p.e = lane(x.e, l);
  return p;
}

// Of the real part. Zero counts as positive.
template <class V>
GPULIN_FN double sign_of(const Wide<V>& x, int l) {
  return lane(x.hi.re, l) < 0 ? -1 : 1;
}

template <class V>
GPULIN_FN Wide<V> in_every_lane(const WideComplex& p) {
  Wide<V> x;
  x.hi = {V(p.hi.re), V(p.hi.im)}, x.lo = {V(p.lo.re), V(p.lo.im)}, x.e = V(p.e);
  return x;
}

template <class V>
GPULIN_FN void put_in_lane(Wide<V>& x, int l, const WideComplex& p) {
  set_lane(x.hi.re, l, p.hi.re), set_lane(x.hi.im, l, p.hi.im);
  set_lane(x.lo.re, l, p.lo.re), set_lane(x.lo.im, l, p.lo.im);
  set_lane(x.e, l, p.e);
}

// Refinement and the rescue compare magnitudes by *levels*, which are logarithms to base 2.
GPULIN_OUTLINE double level(const WideComplex& x) {
  return x.e == kNothing ? kNothing : x.e + 0.5 * log2(square(x.hi));
}

GPULIN_OUTLINE double level_of_sum(double a, double b) {
  return max(a, b) + log2(1 + exp2(-abs(a - b)));
}

GPULIN_OUTLINE WideComplex polar(double level, double angle) {
  const double whole = floor(level), magnitude = exp2(level - whole);
  return WideComplex(Complex<double>(magnitude * cos(angle), magnitude * sin(angle)), whole);
}

}  // namespace GPULIN_NAMESPACE
