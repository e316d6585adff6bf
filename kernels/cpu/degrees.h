// The degrees for which the host has instances of a step with the size fixed (see core/sized.h).
#pragma once

#include "driver.h"

namespace GPULIN_NAMESPACE {

// Tuned: above this degree a fixed size gains little, and each instance adds to the build's time.
// The baseline of x86-64 serves only very old machines, and gets none.
#if defined(__x86_64__) && !defined(__AVX2__)
constexpr int kMostFixedDegree = 0;
#else
constexpr int kMostFixedDegree = 5;
#endif

// Calls make() with the degree as a constant if it has an instance, and otherwise with 0.
template <int kDegree = 2, class F>
Kernel with_small_degree(int degree, F make) {
  if constexpr (kDegree > kMostFixedDegree)
    return make(std::integral_constant<int, 0>{});
  else if (degree == kDegree)
    return make(std::integral_constant<int, kDegree>{});
  else
    return with_small_degree<kDegree + 1>(degree, make);
}

}  // namespace GPULIN_NAMESPACE
