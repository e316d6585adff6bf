// The step behind Roots.real_in. A root counts if its disc meets the interval and f vanishes,
// within rounding, at the nearest point of the interval. Only a root that must move is evaluated.
//
// in:    layout, coefficients, parameters; values[n], error[n], backward_error[n]; interval[2]
// sizes and out: as in polish.h. The status says nothing.
#pragma once

#include "../roots/answer.h"
#include "exact_sum.h"

namespace GPULIN_NAMESPACE {

template <class V, class Given>
struct RestrictStep {
  using T = RealOf<Given>;
  ExactSum<V> sum;

  GPULIN_FN RestrictStep(const Call& call, Arena& arena, Team) : sum(call, arena, false) {}

  GPULIN_OUTLINE void restrict_row(const Call& call, int row) {
    const Complex<T>* values = row_of<Complex<T>>(call.in[3], row);
    const T *error = row_of<T>(call.in[4], row), *backward_error = row_of<T>(call.in[5], row);
    const T lo = row_of<T>(call.in[6], row)[0], hi = row_of<T>(call.in[6], row)[1];
    Answer<T> answer(call, row);
    bool loaded = false;
    for (int i = 0; i < answer.n && lo <= hi && is_finite(values[i]); ++i) {
      const Complex<T> x(min(max(values[i].re, lo), hi));
      const Complex<T> shift = values[i] - x;
      if (!is_nonzero(shift)) {
        answer.insert(x, error[i], backward_error[i]);
        continue;
      }
      if (!(max(abs(shift.re), abs(shift.im)) <= error[i] && modulus(shift) <= error[i])) continue;
      if (!loaded) sum.template load<Given>(call, row);
      loaded = true;
      const Point z(widen(x.re));
      const Probe p = sum.probe_in_lane(sum.evaluate(kWholeSum, in_every_lane<V>(z)), 0);
      const double residual = sum.backward_error(p, z);
      if (residual <= log2(10.0 * (sum.n + 1)) + sum.eps)
        answer.insert(x, error[i] + modulus(shift), T(exp2(residual)));
    }
    answer.close(kOk);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    for (int row = rows.first; row < rows.first + rows.count; ++row) restrict_row(call, row);
  }
};

}  // namespace GPULIN_NAMESPACE
