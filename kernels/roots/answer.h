// One row of the outputs of the root steps:
//   values[n], error[n], backward_error[n], count, status,
//   rest[n], in float32 only: what rounding took from each real part, so that real_in can place a
//     root among nodes that float32 cannot tell apart,
//   and, if that port is given, the Route.
#pragma once

#include "../core/memory.h"

namespace GPULIN_NAMESPACE {

template <class T>
struct Answer {
  static constexpr bool kHasRest = sizeof(T) == 4;
  struct Root {
    Complex<T> z;
    T error, backward_error, rest;
  };
  Complex<T>* values;
  T *error, *backward_error, *rest;
  int *count, *status, *route;
  int n, used;

  GPULIN_FN Answer(const Call& call, int row)
      : values(row_of<Complex<T>>(call.out[0], row)),
        error(row_of<T>(call.out[1], row)),
        backward_error(row_of<T>(call.out[2], row)),
        rest(row_of<T>(call.out[5], row)),
        count(row_of<int>(call.out[3], row)),
        status(row_of<int>(call.out[4], row)),
        route(row_of<int>(call.out[6], row)),
        n(call.sizes[0]),
        used(0) {}

  // Adding 0 turns -0 into 0.
  GPULIN_FN void put(int k, const Root& r) const {
    values[k] = r.z + Complex<T>(0, 0), error[k] = r.error, backward_error[k] = r.backward_error;
    if (kHasRest) rest[k] = r.rest;
  }

  GPULIN_FN void append(const Root& r) { put(used++, r); }

  // Appends a root and moves it to its place in the order.
  GPULIN_FN void insert(const Root& r) {
    int k = used++;
    for (; k > 0; --k) {
      const Complex<T> before = values[k - 1];
      if (before.re < r.z.re || (before.re == r.z.re && before.im <= r.z.im)) break;
      put(k, {before, error[k - 1], backward_error[k - 1], kHasRest ? rest[k - 1] : 0});
    }
    put(k, r);
  }

  GPULIN_FN void close(int verdict, Route by) const {
    const T nan = not_a_number<T>();
    for (int k = used; k < n; ++k) put(k, {{nan, nan}, nan, nan, 0});
    *count = used, *status = verdict;
    if (route) *route = by;
  }
};

// Leaves a problem to the next stage, with the first `count` values of a lane as its starts.
template <class T, class Value>
GPULIN_FN void leave_pending(const Call& call, int row, Span<Value> values, int l, int count) {
  Answer<T> answer(call, row);
  for (int i = 0; i < count; ++i) {
    const Complex<T> z(T(from_lane(values[i].z.re, l)), T(from_lane(values[i].z.im, l)));
    if (is_finite(z)) answer.append({z, 0, 0, 0});
  }
  answer.close(kPending, kByRescue);
}

GPULIN_FN bool is_pending(const Call& call, int row) {
  return *row_of<int>(call.out[4], row) == kPending;
}

}  // namespace GPULIN_NAMESPACE
