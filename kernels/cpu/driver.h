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

  static void work(const Call& call, char* workspace, Queue& queue) {
    Arena arena{workspace, {}, 0, 0};
    S step(call, arena, Team{});
    for (const int share = queue.grain * kWidth;;) {
      stop_if_interrupted();
      const int first = __atomic_fetch_add(&queue.next, share, __ATOMIC_RELAXED);
      if (first >= queue.count) return;
      for (int row = first; row < min(first + share, queue.count); row += kWidth)
        step.run(call, {row, min(kWidth, queue.count - row), queue.gathered});
    }
  }
};

template <class S, int kWidth>
Kernel kernel_of() {
  return {kWidth, Driver<S, kWidth>::workspace, Driver<S, kWidth>::work};
}

// S<K> for the K that `type` names. F and D are the lanes of float and of double.
// It takes a problem for each lane at a time, unless kRows says otherwise.
template <template <class> class S, class F, class D, int kRows = 0>
Kernel kernel_for_type(int type) {
  constexpr int kFloats = kRows ? kRows : Lanes<F>::width,
                kDoubles = kRows ? kRows : Lanes<D>::width;
  switch (type) {
    case kFloat32:
      return kernel_of<S<F>, kFloats>();
    case kFloat64:
      return kernel_of<S<D>, kDoubles>();
    case kComplex64:
      return kernel_of<S<Complex<F>>, kFloats>();
    default:
      return kernel_of<S<Complex<D>>, kDoubles>();
  }
}

}  // namespace GPULIN_NAMESPACE
