// The null spaces of one matrix, by elimination with complete pivoting.
//
// An entry counts as zero once it has cancelled to the rounding of the terms that formed it, so the
// rank does not depend on the scaling. Inverse iteration is quicker, but beside a Jordan chain it
// loses the other vectors.
#pragma once

#include "../core/memory.h"

namespace GPULIN_NAMESPACE {

struct NullSpace {
  using Z = Complex<double>;
  int m, rank;
  Matrix<Z> a;              // the matrix, and then L and U in its places
  Matrix<double> size;      // of each entry before it cancels
  View<int> rows, columns;  // in the order of the pivots

  GPULIN_FN NullSpace(int m, Arena& arena)
      : m(m), a(arena.matrix<Z>(m, m)), size(arena.matrix<double>(m, m)) {
    rows = arena.take<int>(m), columns = arena.take<int>(m);
  }

  GPULIN_FN Z& at(int i, int j) const { return a(rows[i], columns[j]); }

  // Clears what has cancelled from place k on, and moves the largest entry there. False if none is
  // left.
  GPULIN_FN bool choose_pivot(int k, double tolerance) const {
    int row = -1, column = -1;
    double largest = 0;
    for (int i = k; i < m; ++i)
      for (int j = k; j < m; ++j) {
        const double own = quick_abs(at(i, j));
        if (own <= tolerance * size(rows[i], columns[j]))
          at(i, j) = Z(0.0);
        else if (own > largest)
          largest = own, row = i, column = j;
      }
    if (row >= 0) swap(rows[k], rows[row]), swap(columns[k], columns[column]);
    return row >= 0;
  }

  // The matrix is known to be singular, so the last pivot is never taken.
  GPULIN_OUTLINE void factor(double tolerance) {
    for (int i = 0; i < m; ++i) rows[i] = columns[i] = i;
    for (rank = 0; rank < m - 1 && choose_pivot(rank, tolerance); ++rank) {
      stop_if_interrupted();
      for (int i = rank + 1; i < m; ++i) {
        if (!is_nonzero(at(i, rank))) continue;
        const Z share = at(i, rank) = at(i, rank) / at(rank, rank);
        for (int j = rank + 1; j < m; ++j) {
          const Z term = share * at(rank, j);
          at(i, j) = at(i, j) - term, size(rows[i], columns[j]) += quick_abs(term);
        }
      }
    }
  }

  // Vector k of m - rank. It is 1 in its own free place, and 0 in the others.
  GPULIN_OUTLINE void vector(int k, bool is_left, View<Z> x) const {
    const View<int> order = is_left ? rows : columns;
    for (int i = rank; i < m; ++i) x[order[i]] = Z(i == rank + k ? 1.0 : 0.0);
    for (int i = rank - 1; i >= 0; --i) {
      Z sum(0.0);
      for (int j = i + 1; j < m; ++j)
        sum = mad(is_left ? conj(at(j, i)) : at(i, j), -x[order[j]], sum);
      x[order[i]] = is_left ? sum : sum / at(i, i);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
