// The routines of LAPACK that serve large matrix polynomials on the host. A device has none.
#pragma once

#include "../core/memory.h"

namespace gpulin_abi {

// Mirrored by gpulin/_backend/library.py.
enum Routine : int { kGgev, kGeev, kGetrf, kGetrs, kRoutines };

#ifndef GPULIN_DEVICE
inline void* lapack_routines[kComplex128 + 1][kRoutines];  // by Type
#endif

}  // namespace gpulin_abi

namespace GPULIN_NAMESPACE {

// Tuned: larger coefficients leave the cache in the lanes, and LAPACK has threads of its own.
constexpr int kLargestWithoutLapack = 96;

#ifdef GPULIN_DEVICE
GPULIN_FN constexpr bool is_for_lapack(int) { return false; }

template <class K, class... Pointers>
GPULIN_FN bool lapack(Routine, Pointers...) {
  return false;
}
#else
GPULIN_FN constexpr bool is_for_lapack(int m) { return m > kLargestWithoutLapack; }

// Calls the routine for the type K, with `info` added. Returns whether that is zero.
template <class K, class... Pointers>
GPULIN_FN bool lapack(Routine routine, Pointers... pointers) {
  constexpr Type kType = sizeof(RealOf<K>) == 8 ? (kIsComplex<K> ? kComplex128 : kFloat64)
                                                : (kIsComplex<K> ? kComplex64 : kFloat32);
  int info = 0;
  reinterpret_cast<void (*)(Pointers..., int*)>(lapack_routines[kType][routine])(pointers...,
                                                                                 &info);
  return info == 0;
}
#endif

// The memory of xGEEV and xGGEV. Both leave exact conjugate pairs for real matrices, of which the
// first has the positive imaginary part.
template <class K>
struct LapackEigensolver {
  using T = RealOf<K>;
  K *beta, *work;
  Complex<T>* alpha;
  T* spare;
  int work_length;

  GPULIN_FN LapackEigensolver(int n, Arena& arena) {
    // Tuned: room for the blocked algorithms, far above their minimum of 8 n.
    constexpr int kWorkPerRow = 160;
    constexpr int kSparePerRow = 8;  // Derived: the complex xGGEV needs 8 n reals
    work_length = kWorkPerRow * n;
    beta = arena.take<K>(n).data, work = arena.take<K>(work_length).data;
    alpha = arena.take<Complex<T>>(n).data, spare = arena.take<T>(kSparePerRow * n).data;
  }

  // The matrices are [n, n], by columns that lie `pitch` apart. A null B is the identity, and null
  // vectors are not computed.
  GPULIN_FN bool solve(int n, int pitch, K* a, K* b, K* left = nullptr, K* right = nullptr) {
    char job = left ? 'V' : 'N';
    if (!left) left = right = work;
    for (int k = 0; k < n; ++k) beta[k] = constant<K>(1);
    if constexpr (kIsComplex<K>) {
      return b ? lapack<K>(kGgev, &job, &job, &n, a, &pitch, b, &pitch, alpha, beta, left, &pitch,
                           right, &pitch, work, &work_length, spare)
               : lapack<K>(kGeev, &job, &job, &n, a, &pitch, alpha, left, &pitch, right, &pitch,
                           work, &work_length, spare);
    } else {
      const bool is_solved =
          b ? lapack<K>(kGgev, &job, &job, &n, a, &pitch, b, &pitch, spare, spare + n, beta, left,
                        &pitch, right, &pitch, work, &work_length)
            : lapack<K>(kGeev, &job, &job, &n, a, &pitch, spare, spare + n, left, &pitch, right,
                        &pitch, work, &work_length);
      for (int k = 0; k < n; ++k) alpha[k] = {spare[k], spare[n + k]};
      for (int k = 0; k + 1 < n; ++k)
        if (alpha[k].im != 0) alpha[k + 1] = conj(alpha[k]), beta[k + 1] = beta[k], ++k;
      return is_solved;
    }
  }
};

}  // namespace GPULIN_NAMESPACE
