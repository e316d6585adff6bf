// Turns a step into a Kernel.
#pragma once

#include <type_traits>

#include "../core/memory.h"
#include "kernel.h"
#include "pack.h"

namespace GPULIN_NAMESPACE {

#ifdef GPULIN_SINGLE
template <class T>
using LanesOf = T;
#else
template <class T>
using LanesOf = Pack<T>;
#endif
using Floats = LanesOf<float>;
using Doubles = LanesOf<double>;
template <class G>
using InLanes = WithLanes<G, LanesOf<RealOf<G>>>;

template <class S, int kWidth>
struct Driver {
  static long long workspace(const Call& call) {
    Arena arena{};
    S step(call, arena, Team{});
    return arena.used;
  }

  static void work(const Call& call, char* workspace, Queue& queue) {
    Arena arena{{workspace, {}, 0, 0}};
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

template <template <class> class S, class G, Grouping kGrouping>
Kernel grouped_kernel() {
  using V = std::conditional_t<kGrouping == kOwnLanes, LanesOf<RealOf<G>>, Doubles>;
  return kernel_of<S<G>, kGrouping == kOneProblem ? 1 : Lanes<V>::width>();
}

// S<G> for the type G in memory. Python refuses a type that a step lacks.
template <template <class> class S, Grouping kGrouping, Types kTypes = kEveryType>
Kernel kernel_for_type(Type type) {
  if constexpr (kTypes == kFloat64Only) {
    if (type == kFloat64) return grouped_kernel<S, double, kGrouping>();
  } else if constexpr (kTypes == kWideTypes) {
    if (type == kFloat64) return grouped_kernel<S, double, kGrouping>();
    if (type == kComplex128) return grouped_kernel<S, Complex<double>, kGrouping>();
  } else if constexpr (kTypes == kRealTypes) {
    if (type == kFloat32) return grouped_kernel<S, float, kGrouping>();
    if (type == kFloat64) return grouped_kernel<S, double, kGrouping>();
  } else {
    switch (type) {
      case kFloat32:
        return grouped_kernel<S, float, kGrouping>();
      case kFloat64:
        return grouped_kernel<S, double, kGrouping>();
      case kComplex64:
        return grouped_kernel<S, Complex<float>, kGrouping>();
      case kComplex128:
        return grouped_kernel<S, Complex<double>, kGrouping>();
    }
  }
  __builtin_trap();
}

// Expands a row of steps.h into the function that kernel.h declares for it.
#define GPULIN_DEFINE_KERNEL(name, Io, types, grouping, sharing, weight, next, ...) \
  template <class G>                                                                \
  using name##_step = __VA_ARGS__;                                                  \
  Kernel name##_kernel(const Call& call) {                                          \
    return kernel_for_type<name##_step, grouping, types>(call.type);                \
  }

}  // namespace GPULIN_NAMESPACE
