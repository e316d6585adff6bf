// The LU factorization of a complex matrix in each lane, with partial pivoting, and its solves.
#pragma once

#include "../pencil/deflate.h"
#include "lapack.h"

namespace GPULIN_NAMESPACE {

// The entries must be of order 1.
template <class V>
struct Elimination {
  using C = Complex<V>;
  using Z = Complex<double>;
  int m;
  Matrix<C> lu;  // as in LAPACK, lu(j, i) is row i of column j
  View<C> inverses;
  View<V> pivots;
  Z* one_lane;
  int* exchanges;

  GPULIN_FN Elimination(int m, Arena& arena) : m(m), lu(arena.matrix<C>(m, m)) {
    inverses = arena.take<C>(m), pivots = arena.take<V>(m);
    one_lane = arena.take<Z>(is_for_lapack(m) ? 1LL * m * m : 0).data;
    exchanges = arena.take<int>(is_for_lapack(m) ? m : 0).data;
  }

  GPULIN_FN static void exchange(MaskOf<V> chosen, C& a, C& b) {
    const C kept = a;
    a = select(chosen, b, a), b = select(chosen, kept, b);
  }

  // Derived: it changes nothing that a double can show, and its square is in range.
  static constexpr double kLeastPivot = 0x1p-440;

  GPULIN_FN static C floored_inverse(C pivot, V floor) {
    pivot = select(rough_abs(pivot) < floor, C(floor), pivot);
    return conj(pivot) * (V(1) / square(pivot));
  }

  // For the solves, raises the pivots that are mere rounding to near the largest of them. Otherwise
  // the least would wipe the other null vectors out.
  GPULIN_FN void level_tiny_pivots() const {
    constexpr double kRounding = 64 * Format<double>::eps;  // Tuned: more joins distinct values
    constexpr double kShare = 1.0 / 16;                     // Tuned: more changes the matrix more
    V floor(kLeastPivot);
    for (int k = 0; k < m; ++k) {
      const V size = rough_abs(lu(k, k));
      floor = select(size < V(kRounding), max(floor, size * V(kShare)), floor);
    }
    floor = min(floor, least_pivot<V>());
    for (int k = 0; k < m; ++k) inverses[k] = floored_inverse(lu(k, k), floor);
  }

  GPULIN_OUTLINE void factor() const {
    stop_if_interrupted();
    is_for_lapack(m) ? eliminate_by_lapack() : eliminate();
    for (int k = 0; k < m; ++k) inverses[k] = floored_inverse(lu(k, k), V(kLeastPivot));
  }

  GPULIN_FN void eliminate() const {
    for (int k = 0; k < m; ++k) {
      V largest = rough_abs(lu(k, k)), row = constant<V>(k);
      for (int i = k + 1; i < m; ++i) {
        const V magnitude = rough_abs(lu(k, i));
        row = select(magnitude > largest, constant<V>(i), row), largest = max(magnitude, largest);
      }
      pivots[k] = row;
      for (int i = k + 1; i < m; ++i) {
        const MaskOf<V> chosen = row == constant<V>(i);
        if (!any(chosen)) continue;
        for (int j = 0; j < m; ++j) exchange(chosen, lu(j, k), lu(j, i));
      }
      const C inverse = floored_inverse(lu(k, k), V(kLeastPivot));
      for (int i = k + 1; i < m; ++i) lu(k, i) = lu(k, i) * inverse;
      for (int j = k + 1; j < m; ++j) {
        const C above = -lu(j, k);
        if (!any(is_nonzero(above))) continue;
        for (int i = k + 1; i < m; ++i) lu(j, i) = mad(lu(k, i), above, lu(j, i));
      }
    }
  }

  GPULIN_OUTLINE void eliminate_by_lapack() const {
    for (int l = 0, size = m; l < Lanes<V>::width; ++l) {
      for (int j = 0; j < m; ++j)
        for (int i = 0; i < m; ++i)
          one_lane[j * m + i] = {from_lane(lu(j, i).re, l), from_lane(lu(j, i).im, l)};
      lapack<Z>(kGetrf, &size, &size, one_lane, &size, exchanges);
      for (int j = 0; j < m; ++j) {
        in_lane(pivots[j], l) = exchanges[j] - 1;
        for (int i = 0; i < m; ++i)
          in_lane(lu(j, i).re, l) = one_lane[j * m + i].re,
                               in_lane(lu(j, i).im, l) = one_lane[j * m + i].im;
      }
    }
  }

  GPULIN_FN MaskOf<V> has_zero_pivot() const {
    MaskOf<V> found = false;
    for (int k = 0; k < m; ++k) found = found || !is_nonzero(lu(k, k));
    return found;
  }

  // log2 |det|, to within 0.01.
  GPULIN_FN V determinant_level() const {
    V product(1), level(0);
    for (int k = 0; k < m; ++k) {
      product = product * modulus(lu(k, k));
      level = level + exponent_of(product), product = product * unit_scale(product);
    }
    return level + rough_log2(product);
  }

  GPULIN_FN void swap_rows(View<C> x, int k) const {
    if (!any(pivots[k] != constant<V>(k))) return;
    for (int i = k + 1; i < m; ++i) exchange(pivots[k] == constant<V>(i), x[k], x[i]);
  }

  // The solves leave x multiplied by the power of two that they return.
  GPULIN_OUTLINE V solve_upper(View<C> x) const {
    V scaled_one(1);
    for (int k = m - 1; k >= 0; --k) {
      x[k] = x[k] * inverses[k];
      avoid_overflow(x, 0, m, x[k], scaled_one);
      const C known = -x[k];
      for (int i = 0; i < k; ++i) x[i] = mad(lu(k, i), known, x[i]);
    }
    return scaled_one;
  }

  GPULIN_OUTLINE V solve(View<C> x) const {
    for (int k = 0; k < m; ++k) swap_rows(x, k);
    for (int k = 0; k < m; ++k) {
      const C known = -x[k];
      for (int i = k + 1; i < m; ++i) x[i] = mad(lu(k, i), known, x[i]);
    }
    return solve_upper(x);
  }

  GPULIN_OUTLINE V solve_adjoint(View<C> x) const {
    V scaled_one(1);
    for (int k = 0; k < m; ++k) {
      C sum = x[k];
      for (int i = 0; i < k; ++i) sum = mad(-conj(lu(k, i)), x[i], sum);
      x[k] = sum * conj(inverses[k]);
      avoid_overflow(x, 0, m, x[k], scaled_one);
    }
    for (int k = m - 1; k >= 0; --k) {
      C sum = x[k];
      for (int i = k + 1; i < m; ++i) sum = mad(-conj(lu(k, i)), x[i], sum);
      x[k] = sum;
    }
    for (int k = m - 1; k >= 0; --k) swap_rows(x, k);
    return scaled_one;
  }
};

}  // namespace GPULIN_NAMESPACE
