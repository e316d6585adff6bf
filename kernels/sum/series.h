// Truncated Taylor series, each beside the series of its sensitivity S = sum |c_j| |phi_j|.
//
// A Jet has a fixed length and lives in registers; a Taylor has any length and lives in a
// workspace. All operations work in place, so that one evaluator serves both.
#pragma once

#include "tables.h"

namespace GPULIN_NAMESPACE {

template <class X, int kSize>
struct Jet {
  X terms[kSize ? kSize : 1];
  GPULIN_FN static constexpr int size() { return kSize; }
  GPULIN_FN X& operator[](int k) { return terms[k]; }
  GPULIN_FN const X& operator[](int k) const { return terms[k]; }
};

template <class X>
struct Taylor {
  View<X> terms;
  int length;
  GPULIN_FN int size() const { return length; }
  GPULIN_FN X& operator[](int k) const { return terms[k]; }
};

// How many terms can be nonzero. A polynomial of low degree fills few of a long series.
template <class X, int kSize>
GPULIN_FN constexpr int used_terms(const Jet<X, kSize>&) {
  return kSize;
}
template <class X>
GPULIN_FN int used_terms(const Taylor<X>& a) {
  int used = a.size();
  while (used > 1 && !any(a[used - 1].e != decltype(a[0].e)(kNothing))) --used;
  return used;
}

template <class Series, class X>
GPULIN_FN void fill(Series& a, const X& first, const X& others) {
  GPULIN_FOR_TERMS (int k = 0, end = a.size(); k < end; ++k) a[k] = k ? others : first;
}

// a *= value + slope t.
template <class Series, class X, class K>
GPULIN_FN void times_linear(Series& a, const X& value, const K& slope) {
  GPULIN_FOR_TERMS (int k = a.size() - 1; k > 0; --k) a[k] = mad(a[k], value, a[k - 1] * slope);
  if (a.size()) a[0] = a[0] * value;
}

// a += c b.
template <class Series, class K>
GPULIN_FN void add_multiple(Series& a, const Series& b, const K& c) {
  GPULIN_FOR_TERMS (int k = 0, end = a.size(); k < end; ++k) a[k] = mad(b[k], c, a[k]);
}

template <class Series, class V>
GPULIN_FN void scale_by(Series& a, V factor) {
  GPULIN_FOR_TERMS (int k = 0, end = a.size(); k < end; ++k) a[k] = a[k] * factor;
}

// A polynomial, or a sum of products of them, at one point.
template <class A, class Values, class Sensitivities>
struct Part {
  using V = typename A::V;
  using R = typename A::R;
  Values f;
  Sensitivities s;
  R cancellation;  // in units of eps, the rounding error of a recurrence that S does not cover
  V exponent;      // plain arithmetic only: everything above is to be multiplied by 2^exponent

  // f += c phi.
  GPULIN_FN void add_member(const Values& phi, const typename A::K& c, const R& magnitude) {
    add_multiple(f, phi, c);
    GPULIN_FOR_TERMS (int k = 0, end = s.size(); k < end; ++k)
      s[k] = mad(rough_magnitude_of(phi[k]), magnitude, s[k]);
  }

  GPULIN_FN void shift_exponent(V shift) {
    const V factor = power_of_two(-shift);
    scale_by(f, factor), scale_by(s, factor);
    cancellation = cancellation * factor, exponent = exponent + shift;
  }

  GPULIN_FN void normalize() {
    if constexpr (A::kScaled) {
      const V magnitude = s.size() ? s[0] : quick_abs(f[0]);
      shift_exponent(exponent_of(mad(quick_abs(f[1]), V(FormatOf<V>::eps), magnitude)));
    }
  }

  GPULIN_FN void add(Part& other) {
    if constexpr (!A::kExtended) {
      const V common = max(exponent, other.exponent);
      shift_exponent(common - exponent), other.shift_exponent(common - other.exponent);
    }
    GPULIN_FOR_TERMS (int k = 0, end = f.size(); k < end; ++k) f[k] = f[k] + other.f[k];
    GPULIN_FOR_TERMS (int k = 0, end = s.size(); k < end; ++k) s[k] = s[k] + other.s[k];
    if (s.size()) cancellation = cancellation + other.cancellation;
  }

  // Sensitivities follow the product rule.
  GPULIN_FN void multiply(const Part& other) {
    const int my_terms = max(used_terms(f), used_terms(s));
    const int other_terms = max(used_terms(other.f), used_terms(other.s));
    if (s.size())
      cancellation = mad(cancellation, rough_magnitude_of(other.f[0]),
                         rough_magnitude_of(f[0]) * other.cancellation);
    GPULIN_FOR_TERMS (int k = s.size() - 1; k >= 0; --k) {
      if constexpr (A::kExtended) stop_if_interrupted();
      R sum = constant<R>(0);
      GPULIN_FOR_TERMS (int j = max(k + 1 - other_terms, 0), end = min(k + 1, my_terms); j < end;
                        ++j)
        sum = mad(s[j], rough_magnitude_of(other.f[k - j]),
                  mad(rough_magnitude_of(f[j]), other.s[k - j], sum));
      s[k] = sum;
    }
    GPULIN_FOR_TERMS (int k = f.size() - 1; k >= 0; --k) {
      f[k] = f[k] * other.f[0];
      if constexpr (A::kExtended) stop_if_interrupted();
      GPULIN_FOR_TERMS (int j = max(k + 1 - other_terms, 0), end = min(k, my_terms); j < end; ++j)
        f[k] = mad(f[j], other.f[k - j], f[k]);
    }
    exponent = exponent + other.exponent;
    normalize();
  }
};

}  // namespace GPULIN_NAMESPACE
