// The two arithmetics in which a sum is evaluated, and its nodes and parameters in either.
//
// Plain is the precision of its lane type, with one power of two for each polynomial. Extended is
// Wide: about 104 bits, and an exponent for each number.
#pragma once

#include "../core/doubled.h"

namespace GPULIN_NAMESPACE {

// Without `scaled` no exponent is taken out on the way, and the caller must check the range.
template <class Number, bool scaled = true, class Point = Complex<RealOf<Number>>>
struct Plain {
  using K = Number;     // a coefficient or a table entry
  using V = RealOf<K>;  // a lane
  using X = Point;      // a value, which may be real if K is
  using R = V;          // a magnitude
  using Stored = Plain<Number>;
  static constexpr bool kExtended = false, kScaled = scaled;
};

template <class Lane>
struct Extended {
  using V = Lane;
  using K = Wide<V>;
  using X = K;
  using R = K;
  using Stored = Extended;
  static constexpr bool kExtended = true, kScaled = false;
};

template <class K>
GPULIN_FN RealOf<K> magnitude_of(K a) {
  if constexpr (kIsComplex<K>)
    return sqrt(square(a));
  else
    return abs(a);
}

template <class K>
GPULIN_FN RealOf<K> rough_magnitude_of(K a) {
  return rough_abs(a);
}

// A node is hi + lo, so that x - node is accurate for a node that the working precision lacks.
template <class A>
struct Node {
  static constexpr bool kIsWhole = A::kExtended || kIsDoubled<typename A::V>;  // `hi` has it all
  typename A::K hi, lo;

  template <class X>
  GPULIN_FN X to(const X& x) const {
    if constexpr (kIsWhole)
      return x - hi;
    else
      return (x - hi) - lo;
  }
  GPULIN_FN typename A::K to(const Node& other) const {
    if constexpr (kIsWhole)
      return other.hi - hi;
    else
      return (other.hi - hi) + (other.lo - lo);
  }
};

// Reads 64-bit parameters. Stored is the lane type, or Complex of it for a complex problem.
template <class A, class Stored>
struct Parameters {
  using V = typename A::V;
  using K = typename A::K;
  Cursor<V, double> from;

  GPULIN_FN V rest(int j) const {
    V x(0);
    for (int l = 0; l < Lanes<V>::width; ++l)
      set_lane(x, l, ScalarOf<V>(from.row[l][j] - narrow<ScalarOf<V>>(from.row[l][j])));
    return x;
  }

  GPULIN_OUTLINE Node<A> operator[](int j) const {
    const K hi(from.template get<Stored>(j));
    if constexpr (kHas64Bits<V>)
      return {hi, constant<K>(0)};
    else if constexpr (kIsComplex<K>)
      return {hi, K(rest(2 * j), rest(2 * j + 1))};
    else
      return {hi, rest(j)};
  }
};

}  // namespace GPULIN_NAMESPACE
