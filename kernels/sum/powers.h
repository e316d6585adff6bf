// A sum of monomial terms alone, as one polynomial. It is the commonest input, and needs none of
// the tables of other bases. Nothing is rescaled during an evaluation, so a far value can overflow.
#pragma once

#include "../core/sized.h"
#include "series.h"

namespace GPULIN_NAMESPACE {

GPULIN_FN bool is_sum_of_powers(const Call& call) {
  const Layout specs(call);
  for (int i = 0; i < SumIo::sizes(call).polynomials; ++i)
    if (specs[i].kind != Kind::kMonomial || specs[i].role != kTerm) return false;
  return true;
}

// The first Taylor coefficients at z, of the polynomial of degree n >= 1 with the given coef(k).
// It asks for each of those once, from the highest down.
template <int kTerms, class N, class Coefficient, class X>
GPULIN_FN Jet<X, kTerms> horner(N n, Coefficient coef, const X& z) {
  Jet<X, kTerms> f;
  const auto leading = coef(n);
  fill(f, mad(z, leading, X(coef(n - 1))), constant<X>(0));
  f[1] = X(leading);
  GPULIN_FOR_SHAPE (int j = n - 2; j >= 0; --j) {
    GPULIN_FOR_TERMS (int k = kTerms - 1; k > 0; --k) f[k] = mad(f[k], z, f[k - 1]);
    f[0] = mad(f[0], z, coef(j));
  }
  return f;
}

template <class K, int kDegree = 0>
struct Powers {
  using V = RealOf<K>;
  Size<kDegree> n;  // at least 1
  Coefficients<K, kDegree> coef;
  Coefficients<V, kDegree> magnitudes;  // the terms' own, added up: the coefficients of S

  GPULIN_FN Powers(const Call& call, Arena& arena)
      : n{max(SumIo::sizes(call).degree, 1)}, coef(arena, n + 1), magnitudes(arena, n + 1) {}

  // Returns the lanes whose coefficients are finite, not all zero, and within the range that
  // Tables asks for. T is the type of the numbers in memory.
  template <class T>
  GPULIN_FN MaskOf<V> load(const Call& call, Rows rows) const {
    const auto& sizes = SumIo::sizes(call);
    const Cursor<V, T> from(SumIo::in(call).coefficients, rows);
    V total(0), smallest(FormatOf<V>::most);
    const auto tally = [&](V magnitude) {
      total = total + magnitude;
      smallest = min(smallest, select(magnitude > V(0), magnitude, V(FormatOf<V>::most)));
    };
    if (sizes.polynomials == 1 && sizes.coefficients == n + 1) {
      GPULIN_FOR_SHAPE (int j = 0; j <= n; ++j) {
        const K c = from.template get<K>(j);
        coef[j] = c, tally(magnitudes[j] = rough_abs(c));
      }
    } else {
      add_terms(from, Layout(call), sizes.polynomials);
      GPULIN_FOR_SHAPE (int j = 0; j <= n; ++j) tally(magnitudes[j]);
    }
    const V factor = unit_scale(total), floor(FormatOf<V>::safe_least);
    GPULIN_FOR_SHAPE (int j = 0; j <= n; ++j)
      coef[j] = coef[j] * factor, magnitudes[j] = magnitudes[j] * factor;
    const V relative = smallest * factor;
    return is_finite(total) && total > V(0) && relative * relative >= floor && smallest >= floor;
  }

  template <class T>
  GPULIN_OUTLINE void add_terms(const Cursor<V, T>& from, Layout specs, int count) const {
    GPULIN_FOR_SHAPE (int j = 0; j <= n; ++j) coef[j] = constant<K>(0), magnitudes[j] = V(0);
    GPULIN_FOR_SHAPE (int i = 0; i < count; ++i)
      GPULIN_FOR_SHAPE (int j = 0; j < specs[i].size; ++j) {
        const K c = from.template get<K>(specs[i].first + j);
        coef[j] = coef[j] + c, magnitudes[j] = magnitudes[j] + rough_abs(c);
      }
  }

  template <int kTerms, class X>
  GPULIN_FN Jet<X, kTerms> taylor(const X& z) const {
    return horner<kTerms>(n, [&](int k) { return coef[k]; }, z);
  }

  // Three Taylor coefficients of f, but in the lanes `is_far` of f / |x|^n, which cannot overflow.
  // That is the polynomial in 1 / x whose coefficients are reversed.
  GPULIN_OUTLINE Jet<V, 3> tamed(V x, MaskOf<V> is_far) const {
    const V w = select(is_far, V(1) / x, x), sign = n % 2 ? with_sign_of(V(1), x) : V(1);
    const auto g = horner<3>(n, [&](int k) { return select(is_far, coef[n - k], coef[k]); }, w);
    const V slope = g[1] * w * w * sign, bend = mad(g[2] * sign, square(w * w), slope * w);
    return {{select(is_far, g[0] * sign, g[0]), select(is_far, -slope, g[1]),
             select(is_far, bend, g[2])}};
  }

  // f and f', and in the same pass S.
  template <class X>
  GPULIN_FN Jet<X, 2> with_sensitivity(const X& z, V& s) const {
    const V radius = magnitude_of(z);
    V sum(0);
    const auto f =
        horner<2>(n, [&](int k) { return sum = mad(sum, radius, magnitudes[k]), coef[k]; }, z);
    s = sum;
    return f;
  }

  // S / |x|^n.
  GPULIN_OUTLINE V tamed_sensitivity(V x) const {
    const V inverse = V(1) / abs(x);
    V s = magnitudes[0];
    GPULIN_FOR_SHAPE (int j = 1; j <= n; ++j) s = mad(s, inverse, magnitudes[j]);
    return s;
  }
};

}  // namespace GPULIN_NAMESPACE
