// One row of the outputs of the root steps: values[n], error[n], backward_error[n], count, status.
#pragma once

#include "../core/memory.h"

namespace GPULIN_NAMESPACE {

template <class T>
struct Answer {
  Complex<T>* values;
  T *error, *backward_error;
  int *count, *status;
  int n, used;

  GPULIN_FN Answer(const Call& call, int row)
      : values(row_of<Complex<T>>(call.out[0], row)),
        error(row_of<T>(call.out[1], row)),
        backward_error(row_of<T>(call.out[2], row)),
        count(row_of<int>(call.out[3], row)),
        status(row_of<int>(call.out[4], row)),
        n(call.sizes[0]),
        used(0) {}

  GPULIN_FN void put(int k, Complex<T> z, T radius, T residual) const {
    values[k] = z, error[k] = radius, backward_error[k] = residual;
  }

  // Adding 0 turns -0 into 0.
  GPULIN_FN void append(Complex<T> z, T radius, T residual) {
    put(used++, z + Complex<T>(0, 0), radius, residual);
  }

  // Appends a root and moves it to its place in the order.
  GPULIN_FN void insert(Complex<T> z, T radius, T residual) {
    int k = used++;
    for (; k > 0; --k) {
      const Complex<T> before = values[k - 1];
      if (before.re < z.re || (before.re == z.re && before.im <= z.im)) break;
      put(k, before, error[k - 1], backward_error[k - 1]);
    }
    put(k, z + Complex<T>(0, 0), radius, residual);
  }

  GPULIN_FN void close(int verdict) const {
    const T nan = not_a_number<T>();
    for (int k = used; k < n; ++k) put(k, {nan, nan}, nan, nan);
    *count = used, *status = verdict;
  }
};

}  // namespace GPULIN_NAMESPACE
