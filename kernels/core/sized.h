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

// A number that is a type of its own. NVIDIA's compiler unrolls the loops of a function before it
// inlines that, so only thus does a constant reach them in time to keep their arrays in registers.
template <int kValue>
struct Constant {
  GPULIN_FN constexpr operator int() const { return kValue; }
};

// Calls visit(i) for each i < n, which for a fixed size is a Constant.
template <int kFirst = 0, int kFixed, class F>
GPULIN_FN void each_index(Size<kFixed> n, F visit) {
  if constexpr (kFixed == 0) {
    for (int i = 0; i < n; ++i) visit(i);
  } else if constexpr (kFirst < kFixed) {
    visit(Constant<kFirst>{});
    each_index<kFirst + 1>(n, visit);
  }
}

template <class X, int kFixed>
struct Array {
  mutable X items[kFixed];
  GPULIN_FN Array(Arena&, int) {}
  GPULIN_FN X& operator[](int i) const { return items[i]; }
};

template <class X>
struct Array<X, 0> : View<X> {
  GPULIN_FN Array(Arena& arena, int count) : View<X>(arena.take_registers<X>(count)) {}
};

// One X for each coefficient of a polynomial.
template <class X, int kDegree>
using Coefficients = Array<X, kDegree ? kDegree + 1 : 0>;

}  // namespace GPULIN_NAMESPACE
