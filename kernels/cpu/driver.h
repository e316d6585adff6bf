// Turns a step into a Kernel.
#pragma once

#include "../core/memory.h"
#include "kernel.h"
#include "pack.h"

namespace GPULIN_NAMESPACE {

template <class S, int kWidth>
struct Driver {
  static long long workspace(const Call& call) {
    Arena arena{};
    S step(call, arena, Team{});
    return arena.used;
  }

  static void work(const Call& call, char* workspace, int* next, int grain) {
    Arena arena{workspace, {}, 0, 0};
    S step(call, arena, Team{});
    for (;;) {
      const int first = __atomic_fetch_add(next, grain * kWidth, __ATOMIC_RELAXED);
      if (first >= call.count) return;
      for (int row = first; row < min(first + grain * kWidth, call.count); row += kWidth)
        step.run(call, {row, min(kWidth, call.count - row)});
    }
  }
};

template <class S, class V>
Kernel kernel_of() {
  using D = Driver<S, Lanes<V>::width>;
  return {Lanes<V>::width, D::workspace, D::work};
}

// S<K> for the K that `type` names. F and D are the lanes of float and of double.
template <template <class> class S, class F, class D>
Kernel kernel_for_type(int type) {
  switch (type) {
    case kFloat32:
      return kernel_of<S<F>, F>();
    case kFloat64:
      return kernel_of<S<D>, D>();
    case kComplex64:
      return kernel_of<S<Complex<F>>, F>();
    default:
      return kernel_of<S<Complex<D>>, D>();
  }
}

}  // namespace GPULIN_NAMESPACE
