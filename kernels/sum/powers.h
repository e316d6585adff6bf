// A sum of monomial terms alone, as one polynomial. It is the commonest input, and needs none of
// the tables of other bases. Nothing is rescaled during an evaluation, so a value can overflow.
#pragma once

#include "../core/sized.h"
#include "series.h"

namespace GPULIN_NAMESPACE {

GPULIN_FN bool is_sum_of_powers(const Call& call) {
  const TermSpec* specs = row_of<TermSpec>(SumIo::in(call).layout, 0);
  for (int i = 0; i < SumIo::sizes(call).polynomials; ++i)
    if (specs[i].kind != Kind::kMonomial || specs[i].role != kTerm) return false;
  return true;
}

// The first Taylor coefficients at z, of the polynomial of degree n >= 1 with the given coef(k).
template <int kTerms, class N, class Coefficient, class X>
GPULIN_FN Jet<X, kTerms> horner(N n, Coefficient coef, const X& z) {
  Jet<X, kTerms> f;
  fill(f, mad(z, coef(n), X(coef(n - 1))), constant<X>(0));
  f[1] = X(coef(n));
  for (int j = n - 2; j >= 0; --j) {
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
    if (sizes.polynomials == 1 && sizes.coefficients == n + 1) {
      for (int j = 0; j <= n; ++j)
        coef[j] = from.template get<K>(j), magnitudes[j] = rough_abs(coef[j]);
    } else {
      add_terms(from, row_of<TermSpec>(SumIo::in(call).layout, 0), sizes.polynomials);
    }
    V total(0), smallest(FormatOf<V>::most);
    for (int j = 0; j <= n; ++j) {
      total = total + magnitudes[j];
      smallest = select(magnitudes[j] > V(0), min(smallest, magnitudes[j]), smallest);
    }
    const V factor = unit_scale(total), floor(FormatOf<V>::safe_least);
    for (int j = 0; j <= n; ++j) coef[j] = coef[j] * factor, magnitudes[j] = magnitudes[j] * factor;
    const V relative = smallest * factor;
    return is_finite(total) && total > V(0) && relative * relative >= floor && smallest >= floor;
  }

  template <class T>
  GPULIN_OUTLINE void add_terms(const Cursor<V, T>& from, const TermSpec* specs, int count) const {
    for (int j = 0; j <= n; ++j) coef[j] = constant<K>(0), magnitudes[j] = V(0);
    for (int i = 0; i < count; ++i)
      for (int j = 0; j < specs[i].size; ++j) {
        const K c = from.template get<K>(specs[i].first + j);
        coef[j] = coef[j] + c, magnitudes[j] = magnitudes[j] + rough_abs(c);
      }
  }

  template <int kTerms, class X>
  GPULIN_FN Jet<X, kTerms> taylor(const X& z) const {
    return horner<kTerms>(n, [&](int k) { return coef[k]; }, z);
  }

  GPULIN_FN V sensitivity(V radius) const {
    V s = magnitudes[n];
    for (int j = n - 1; j >= 0; --j) s = mad(s, radius, magnitudes[j]);
    return s;
  }
};

}  // namespace GPULIN_NAMESPACE
