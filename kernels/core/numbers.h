// Real and complex arithmetic over a lane type. K stands for V or Complex<V> throughout.
#pragma once

#include "portable.h"

namespace GPULIN_NAMESPACE {

constexpr double kPi = 3.141592653589793;

template <class V>
struct Complex {
  V re, im;
  Complex() = default;
  GPULIN_FN Complex(V re, V im) : re(re), im(im) {}
  GPULIN_FN explicit Complex(V re) : re(re), im(0) {}

  GPULIN_FN friend Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
  GPULIN_FN friend Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
  GPULIN_FN friend Complex operator+(Complex a, V b) { return {a.re + b, a.im}; }
  GPULIN_FN friend Complex operator-(Complex a, V b) { return {a.re - b, a.im}; }
  GPULIN_FN friend Complex operator-(Complex a) { return {-a.re, -a.im}; }
  GPULIN_FN friend Complex operator*(Complex a, V b) { return {a.re * b, a.im * b}; }
  GPULIN_FN friend Complex operator*(Complex a, Complex b) {
    return {mad(a.re, b.re, -(a.im * b.im)), mad(a.re, b.im, a.im * b.re)};
  }
  GPULIN_FN friend Complex mad(Complex a, V b, Complex c) {
    return {mad(a.re, b, c.re), mad(a.im, b, c.im)};
  }
  GPULIN_FN friend Complex mad(Complex a, Complex b, Complex c) {
    return {mad(a.re, b.re, mad(-a.im, b.im, c.re)), mad(a.re, b.im, mad(a.im, b.re, c.im))};
  }
  GPULIN_FN friend Complex mad(Complex a, Complex b, V c) {
    return {mad(a.re, b.re, mad(-a.im, b.im, c)), mad(a.re, b.im, a.im * b.re)};
  }
  GPULIN_FN friend Complex select(MaskOf<V> m, Complex a, Complex b) {
    return {select(m, a.re, b.re), select(m, a.im, b.im)};
  }
};

template <class K>
struct Field {
  using Real = K;
  static constexpr bool is_complex = false;
};
template <class V>
struct Field<Complex<V>> {
  using Real = V;
  static constexpr bool is_complex = true;
};
template <class K>
using RealOf = typename Field<K>::Real;
template <class K>
constexpr bool kIsComplex = Field<K>::is_complex;

template <class K, class W>
struct Relaned {
  using Type = W;
};
template <class V, class W>
struct Relaned<Complex<V>, W> {
  using Type = Complex<W>;
};
// K with its lanes replaced by W.
template <class K, class W>
using WithLanes = typename Relaned<K, W>::Type;

template <class K>
GPULIN_FN K constant(double x) {
  return K(RealOf<K>(ScalarOf<RealOf<K>>(x)));
}

template <class V>
GPULIN_FN V not_a_number() {
  using Bits = typename FormatOf<V>::Bits;
  constexpr int kTail = FormatOf<V>::digits - 1;
  return V(bit_cast<ScalarOf<V>>(Bits(~Bits(0) >> 1 >> kTail << kTail)));
}

template <class K>
GPULIN_FN K conj(K a) {
  if constexpr (kIsComplex<K>) a.im = -a.im;
  return a;
}

template <class K>
GPULIN_FN RealOf<K> real(K a) {
  if constexpr (kIsComplex<K>)
    return a.re;
  else
    return a;
}

template <class K>
GPULIN_FN RealOf<K> imag(K a) {
  if constexpr (kIsComplex<K>)
    return a.im;
  else
    return K(0);
}

// |a|^2 + sum.
template <class K>
GPULIN_FN RealOf<K> add_square(K a, RealOf<K> sum) {
  if constexpr (kIsComplex<K>) sum = mad(a.im, a.im, sum);
  return mad(real(a), real(a), sum);
}

template <class K>
GPULIN_FN RealOf<K> square(K a) {
  if constexpr (kIsComplex<K>)
    return mad(a.re, a.re, a.im * a.im);
  else
    return a * a;
}

// |a| to within 4%, with no square that could overflow. NaN stays NaN.
template <class K>
GPULIN_FN RealOf<K> rough_abs(K a) {
  if constexpr (kIsComplex<K>) {
    using V = RealOf<K>;
    // Derived: 2 cos(pi / 8) and 2 sin(pi / 8), over 1 + cos(pi / 8), minimize the largest error.
    constexpr double kOfLarger = 0.96043, kOfSmaller = 0.39782;
    const V x = abs(a.re), y = abs(a.im);
    return mad(max(x, y), constant<V>(kOfLarger), min(y, x) * constant<V>(kOfSmaller));
  } else {
    return abs(a);
  }
}

// |a| to within a factor of sqrt(2).
template <class K>
GPULIN_FN RealOf<K> quick_abs(K a) {
  if constexpr (kIsComplex<K>)
    return abs(a.re) + abs(a.im);
  else
    return abs(a);
}

template <class K>
GPULIN_FN MaskOf<RealOf<K>> is_finite(K a) {
  const RealOf<K> most(FormatOf<RealOf<K>>::most);
  if constexpr (kIsComplex<K>)
    return abs(a.re) <= most && abs(a.im) <= most;
  else
    return abs(a) <= most;
}

template <class K>
GPULIN_FN MaskOf<RealOf<K>> is_nonzero(K a) {
  if constexpr (kIsComplex<K>)
    return is_nonzero(a.re) || is_nonzero(a.im);
  else if constexpr (Lanes<K>::width == 1)
    return widen(a) != 0;
  else
    return a != K(0);
}

// floor(log2 x) for x >= 0, kept where 2^e and 2^-e are both normal numbers.
template <class V>
GPULIN_FN V exponent_of(V x) {
  using F = FormatOf<V>;
  using Bits = typename Lanes<V>::Bits;
  const V shifter = V(1 / F::eps), edge = constant<V>(F::bias - 1);
  const Bits field = bit_cast<Bits>(x) >> F::digits | bit_cast<Bits>(shifter);
  return max(min(bit_cast<V>(field) - (shifter + constant<V>(F::bias)), edge), -edge);
}

// 2^e for an integer e: zero below the normal range, and infinite above it.
template <class V>
GPULIN_FN V power_of_two(V e) {
  using F = FormatOf<V>;
  using Bits = typename Lanes<V>::Bits;
  const V bias = constant<V>(F::bias);
  const V field = min(max(e, -bias), bias + V(1)) + (V(1 / F::eps) + bias);
  return bit_cast<V>(Bits(bit_cast<Bits>(field) << F::digits));
}

// The power of two that brings x >= 0 near 1.
template <class V>
GPULIN_FN V unit_scale(V x) {
  return power_of_two(-exponent_of(x));
}

// floor(x), for |x| well below 1 / eps.
template <class V>
GPULIN_FN V whole_part(V x) {
  // Numbers near 1.5 / eps are spaced by 1, so adding that rounds x of either sign to an integer.
  const V shifter(ScalarOf<V>(1.5) / FormatOf<V>::eps), nearest = (x + shifter) - shifter;
  return select(nearest > x, nearest - V(1), nearest);
}

// log2 x to within 0.01, for x >= 0. Zero gets the level just below the normal range.
template <class V>
GPULIN_FN V rough_log2(V x) {
  constexpr double kCurvature = 0.346;  // Tuned: fits a parabola to log2 on [1, 2]
  const V e = exponent_of(x), part = mad(x, power_of_two(-e), V(-1));
  return e + part * mad(V(1) - part, constant<V>(kCurvature), V(1));
}

// 2^x to within 0.5%.
template <class V>
GPULIN_FN V rough_exp2(V x) {
  constexpr double kCurvature = 0.343;  // Tuned: fits a parabola to 2^x on [0, 1]
  const V e = whole_part(x), part = x - e;
  return power_of_two(e) * mad(part, mad(part - V(1), constant<V>(kCurvature), V(1)), V(1));
}

template <class V>
GPULIN_FN Complex<V> operator/(Complex<V> a, Complex<V> b) {
  const V scale = unit_scale(abs(b.re) + abs(b.im));
  b = b * scale;
  return (a * scale) * (conj(b) * (V(1) / square(b)));
}

// |a| to rounding, over the whole range.
template <class K>
GPULIN_FN RealOf<K> modulus(K a) {
  if constexpr (kIsComplex<K>) {
    const RealOf<K> e = exponent_of(rough_abs(a));
    return sqrt(square(a * power_of_two(-e))) * power_of_two(e);
  } else {
    return abs(a);
  }
}

template <class V>
GPULIN_FN V with_sign_of(V magnitude, V sign) {
  return select(sign < V(0), -magnitude, magnitude);
}

}  // namespace GPULIN_NAMESPACE
