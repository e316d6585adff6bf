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

// One row of the outputs. T is the values' type.
template <class T>
struct RealAnswer {
  const RealIo::Outputs out;
  int row, slots;

  GPULIN_FN RealAnswer(const Call& call, int row, int slots)
      : out(RealIo::out(call)), row(row), slots(slots) {}
  GPULIN_FN RealAnswer(const Call& call, int row)
      : RealAnswer(call, row, RealIo::sizes(call).slots) {}

  GPULIN_FN static RealRoot<double> no_root() {
    const double nan = not_a_number<double>();
    return {nan, nan, 0, nan};
  }

  GPULIN_FN void put(int k, const RealRoot<double>& r) const {
    row_of<T>(out.values, row)[k] = T(r.x + 0.0), row_of<T>(out.error, row)[k] = T(r.error);
    row_of<signed char>(out.direction, row)[k] = (signed char)r.direction;
    if (out.backward_error.data) row_of<T>(out.backward_error, row)[k] = T(r.backward_error);
  }

  GPULIN_FN void put_verdict(int total, int status) const {
    *row_of<int>(out.count, row) = min(total, slots), *row_of<int>(out.total, row) = total;
    *row_of<int>(out.status, row) = status;
  }
};

// Writes the first of a problem's `total` roots, of which root(k) gives one. T is the values' type.
template <class T, class F>
GPULIN_FN void store_real_roots(const Call& call, int row, int total, int status, F root) {
  const RealAnswer<T> answer(call, row);
  for (int k = 0; k < answer.slots; ++k) answer.put(k, k < total ? root(k) : answer.no_root());
  answer.put_verdict(total, status);
}

}  // namespace GPULIN_NAMESPACE
