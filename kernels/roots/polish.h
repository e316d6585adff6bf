// The step that turns a pencil's eigenvalues, or mere starting points, into certified roots.
//
// in:    layout, coefficients, parameters (sum/tables.h); ring[n], complex starting points;
//        alpha[m], beta[m], the eigenvalues, finite ones first. Both are in the frame's variable.
// sizes: n, the number of coefficients, the number of polynomials, m (0 for Aberth's method alone)
// out:   see answer.h. A problem that does not pass is left kPending, with its best values so far.
#pragma once

#include "answer.h"
#include "certify.h"

namespace GPULIN_NAMESPACE {

template <class K>
struct PolishStep {
  using V = RealOf<K>;
  using T = ScalarOf<V>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  Tables<Plain<K>> tables;
  Span<Approximation<V>> values;
  Certifier<K> certifier;
  int n;
  bool built = false;
  X centre, half_width;
  V degree;

  GPULIN_FN PolishStep(const Call& call, Arena& arena, Team)
      : tables(call, arena), n(call.sizes[0]) {
    values = arena.take<Approximation<V>>(n);
    certifier.roots = arena.take<Root<V>>(n);
  }

  // Returns the lanes that plain arithmetic can handle.
  GPULIN_FN M load(const Call& call, Rows rows) {
    if (!built) {
      const Cursor<V, double> frame(call.in[2], rows);
      centre = X(frame.template get<K>(0)), half_width = X(frame.template get<K>(1));
    }
    load_sum<K, T>(tables, call, rows, built);
    degree = tables.degree();
    return tables.tame && degree >= V(0);
  }

  GPULIN_FN X ring(const Call& call, int i) const {
    const Complex<T> y = row_of<Complex<T>>(call.in[3], 0)[i];
    return X(V(y.re), V(y.im));
  }

  GPULIN_FN void load_eigenvalues(const Call& call, Rows rows) const {
    const Cursor<V> alphas(call.in[4], rows), betas(call.in[5], rows);
    for (int i = 0; i < n; ++i) {
      const X y = alphas.template get<X>(i) * (V(1) / betas.template get<V>(i));
      values[i] = {mad(y, half_width, centre), false, y.im == V(0)};
    }
  }

  // Eigenvalues are nudged, because the iteration cannot leave the real axis or part equal values.
  GPULIN_FN void start(const Call& call, M wanted) const {
    for (int i = 0; i < n; ++i) {
      X z = mad(ring(call, i), half_width, centre);
      if (call.sizes[3]) {
        const X old = values[i].z;
        const V nudge = rough_abs(old - centre) * sqrt(V(FormatOf<V>::eps));
        z = select(is_finite(old), mad(ring(call, i), nudge, old), z);
      }
      const M used = constant<V>(i) < degree;
      values[i] = {select(used, z, far_away<V>()), wanted && used, false};
    }
  }

  GPULIN_FN void store(const Call& call, int row, int l) const {
    Answer<T> answer(call, row);
    const Span<Root<V>> roots = certifier.roots;
    const auto append = [&](int i, T sign) {
      Root<V>& r = roots[i];
      answer.append({in_lane(r.z.re, l), sign * in_lane(r.z.im, l)}, in_lane(r.error, l),
                    in_lane(r.backward_error, l));
    };
    // The conjugates of a run of roots with one real part go before it, in reverse.
    for (int first = 0, kept = int(lane(certifier.kept, l)); first < kept;) {
      int end = first + 1;
      while (end < kept && in_lane(roots[end].z.re, l) == in_lane(roots[first].z.re, l)) ++end;
      if (certifier.kPaired)
        for (int i = end - 1; i >= first && in_lane(roots[i].z.im, l) != 0; --i) append(i, -1);
      for (; first < end; ++first) append(first, 1);
    }
    answer.close(kOk);
  }

  // Stores those of the lanes `wanted` that pass, and returns them.
  GPULIN_OUTLINE M finish(const Call& call, Rows rows, M wanted) {
    certifier.collect(values, n, degree, wanted);
    const M passed = certifier.certify(tables, n, degree, centre, rough_abs(half_width), wanted);
    if (!any(passed)) return passed;
    certifier.sort();
    for (int l = 0; l < rows.count; ++l)
      if (lane(passed, l)) store(call, rows.first + l, l);
    return passed;
  }

  GPULIN_FN void leave_pending(const Call& call, Rows rows, M tried, M passed) const {
    for (int l = 0; l < rows.count; ++l) {
      if (lane(passed, l)) continue;
      Answer<T> answer(call, rows.first + l);
      for (int i = 0; lane(tried, l) && i < int(lane(degree, l)); ++i) {
        const Complex<T> z(in_lane(values[i].z.re, l), in_lane(values[i].z.im, l));
        if (is_finite(z)) answer.append(z, 0, 0);
      }
      answer.close(kPending);
    }
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const M tame = load(call, rows);
    M passed = false;
    if (call.sizes[3]) {
      load_eigenvalues(call, rows);
      passed = finish(call, rows, tame);
    }
    const M left = tame && !passed;
    if (any(left)) {
      start(call, left);
      aberth(tables, values, n);
      passed = passed || finish(call, rows, left);
    }
    leave_pending(call, rows, tame, passed);
  }
};

}  // namespace GPULIN_NAMESPACE
