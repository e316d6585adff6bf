// Sizes that an instance of a step may fix when it is compiled, which unrolls its loops and keeps
// its short arrays in registers. A size of 0 stands for one that only the call tells.
#pragma once

#include "memory.h"

namespace GPULIN_NAMESPACE {

template <int kFixed>
struct Size {
  int given;
  GPULIN_FN constexpr operator int() const { return kFixed ? kFixed : given; }
};

template <class X, int kFixed>
struct Array {
  mutable X items[kFixed];
  GPULIN_FN Array(Arena&, int) {}
  GPULIN_FN X& operator[](int i) const { return items[i]; }
};

template <class X>
struct Array<X, 0> : View<X> {
  GPULIN_FN Array(Arena& arena, int count) : View<X>(arena.take<X>(count)) {}
};

// One X for each coefficient of a polynomial.
template <class X, int kDegree>
using Coefficients = Array<X, kDegree ? kDegree + 1 : 0>;

}  // namespace GPULIN_NAMESPACE
