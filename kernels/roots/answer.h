// One row of the outputs of the root steps.
#pragma once

#include "../sum/tables.h"

namespace GPULIN_NAMESPACE {

struct AnswerIo : SumIo {
  // `rest` is [n] in float32, and empty otherwise. It is what rounding took from each real part, so
  // that real_in can place a root among nodes that float32 cannot tell apart.
  GPULIN_OUTPUTS(values, error, backward_error,  // each [n]
                 count, status, rest,
                 route);  // which stage settled the problem; this port may be left out
};

// The stages of `roots`. A problem that one cannot settle is left kPending for the next, with its
// best values so far. The starts and the eigenvalues are in the frame's variable.
struct RootsIo : AnswerIo {
  GPULIN_INPUTS(GPULIN_SUM_INPUTS,
                starts,        // [n], complex64, shared by all the problems
                alpha, beta);  // [eigenvalues], the finite ones first; left out if there are none
};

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
      : values(row_of<Complex<T>>(AnswerIo::out(call).values, row)),
        error(row_of<T>(AnswerIo::out(call).error, row)),
        backward_error(row_of<T>(AnswerIo::out(call).backward_error, row)),
        rest(row_of<T>(AnswerIo::out(call).rest, row)),
        count(row_of<int>(AnswerIo::out(call).count, row)),
        status(row_of<int>(AnswerIo::out(call).status, row)),
        route(row_of<int>(AnswerIo::out(call).route, row)),
        n(SumIo::sizes(call).degree),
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

  GPULIN_FN void put_nothing(int k) const {
    const T nan = not_a_number<T>();
    put(k, {{nan, nan}, nan, nan, 0});
  }

  GPULIN_FN void put_verdict(int roots, int verdict, Route by) const {
    *count = roots, *status = verdict;
    if (route) *route = by;
  }

  GPULIN_FN void close(int verdict, Route by) const {
    for (int k = used; k < n; ++k) put_nothing(k);
    put_verdict(used, verdict, by);
  }
};

// Leaves a problem to the next stage, with the first `count` values of a lane as its starts.
template <class T, class Value>
GPULIN_FN void leave_pending(const Call& call, int row, View<Value> values, int l, int count) {
  Answer<T> answer(call, row);
  for (int i = 0; i < count; ++i) {
    const Complex<T> z(T(from_lane(values[i].z.re, l)), T(from_lane(values[i].z.im, l)));
    if (is_finite(z)) answer.append({z, 0, 0, 0});
  }
  answer.close(kPending, kByRescue);
}

// The route of a problem that the first stage settles from the values that it starts with.
GPULIN_FN Route first_route(const Call& call) {
  return SumIo::sizes(call).eigenvalues ? kByEigenvalues : kByIteration;
}

}  // namespace GPULIN_NAMESPACE
