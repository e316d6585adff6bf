// The order of tested roots, for threads that write them together. Each root counts those before
// it, so no root moves, and no thread waits for another.
#pragma once
#include "answer.h"
#include "root_test.h"

namespace GPULIN_NAMESPACE {

// kPaired says that a root above the real axis stands for its conjugate too.
template <class T, bool kPaired>
struct RootOrder {
  // For each slot of the output, the number of its root from 1. A negative number stands for the
  // conjugate, and 0 for no root.
  View<int> numbers;

  // Enters root i of `count`.
  GPULIN_FN void enter(View<Root<T>> roots, int count, int i) const {
    const Complex<T> z = roots[i].z;
    int before = 0, before_conjugate = 0;
    for (int j = 0; j < count; ++j) {
      const Complex<T> other = roots[j].z;
      const int is_pair = kPaired && other.im > 0;
      if (other.re == z.re) {
        const bool is_lower = other.im < z.im || (other.im == z.im && j < i);
        before += is_pair + is_lower, before_conjugate += is_pair && !is_lower && j != i;
      } else if (other.re < z.re) {
        before += 1 + is_pair, before_conjugate += 1 + is_pair;
      }
    }
    numbers[before] = i + 1;
    if (kPaired && z.im > 0) numbers[before_conjugate] = -(i + 1);
  }

  GPULIN_FN void write(const Answer<T>& answer, View<Root<T>> roots, int slot) const {
    const int number = numbers[slot];
    if (!number) return answer.put_nothing(slot);
    const Root<T> r = roots[max(number, -number) - 1];
    answer.put(slot, {number < 0 ? conj(r.z) : r.z, r.error, r.backward_error, r.rest});
  }
};

}  // namespace GPULIN_NAMESPACE
