// The interface of the steps behind `real_roots`, and one row of their outputs.
#pragma once

#include "../core/memory.h"
#include "../sum/layout.h"

namespace GPULIN_NAMESPACE {

// What a step cannot decide it leaves kPending, for from_all_roots.h.
struct RealIo {
  GPULIN_SIZES(degree, coefficients, polynomials, poles,  // as in SumIo
               slots,                                     // k, for the roots of one problem
               data_bytes,   // of a coefficient as the user gave it, which sets what a touch is
               value_bytes,  // of a value or an error in the outputs
               is_strict);  // whether to leave pending all that Roots.real_in might count otherwise
  GPULIN_INPUTS(GPULIN_SUM_INPUTS, lo, hi,  // the ends, in double
                cosines, to_bernstein);     // only for by_samples.h; see chebyshev.h
  GPULIN_OUTPUTS(values, error, direction,  // each [k], and the last of signed bytes
                 count, total, status,
                 backward_error);  // [k]; this port may be left out
};

template <class V>
struct RealRoot {
  V x, error, direction, backward_error;

  GPULIN_FN friend RealRoot select(MaskOf<V> m, const RealRoot& a, const RealRoot& b) {
    return {select(m, a.x, b.x), select(m, a.error, b.error), select(m, a.direction, b.direction),
            select(m, a.backward_error, b.backward_error)};
  }
};

// Rounding to float32 adds to the error of a value. Returns the lanes that have room in that type.
template <class V>
GPULIN_FN MaskOf<V> allow_for_float32(RealRoot<V>& r) {
  using F = Format<float>;
  const V size = abs(r.x), most(widen(F::most));
  r.error = min(mad(size, V(widen(F::eps)), r.error), most);
  return size <= most && (size >= V(widen(F::least)) || size == V(0));
}

// Writes the first of a problem's `total` roots, of which root(k) gives one. T is the values' type.
template <class T, class F>
GPULIN_FN void store_real_roots(const Call& call, int row, int total, int status, F root) {
  const auto& out = RealIo::out(call);
  const int slots = RealIo::sizes(call).slots, count = min(total, slots);
  T *values = row_of<T>(out.values, row), *error = row_of<T>(out.error, row),
    *backward_error = row_of<T>(out.backward_error, row);
  signed char* direction = row_of<signed char>(out.direction, row);
  const double nan = not_a_number<double>();
  for (int k = 0; k < slots; ++k) {
    const RealRoot<double> r = k < count ? root(k) : RealRoot<double>{nan, nan, 0, nan};
    values[k] = T(r.x + 0.0), error[k] = T(r.error), direction[k] = (signed char)r.direction;
    if (backward_error) backward_error[k] = T(r.backward_error);
  }
  *row_of<int>(out.count, row) = count, *row_of<int>(out.total, row) = total;
  *row_of<int>(out.status, row) = status;
}

}  // namespace GPULIN_NAMESPACE
