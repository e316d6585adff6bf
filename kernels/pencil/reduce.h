// Hessenberg-triangular reduction by rotations (Moler and Stewart, 1973).
// Its twin in JAX is gpulin/_pencils/reduce.py. Entries that are zero already cost one test.
#pragma once

#include "rotation.h"

namespace GPULIN_NAMESPACE {

template <class K>
GPULIN_OUTLINE void triangularize(const Pencil<K> p) {
  for (int j = 0; j < p.n - 1; ++j) {
    stop_if_interrupted();
    for (int i = j + 1; i < p.n; ++i)
      if (any(is_nonzero(p.b(i, j)))) p.eliminate_by_rows(false, j, i, j, 0, true);
  }
}

// Zeroes column j of A below row j + 1, and keeps B triangular. Rows above `top` are left stale.
template <class K>
GPULIN_OUTLINE void reduce_column(const Pencil<K> p, int j, int top, MaskOf<RealOf<K>> active) {
  for (int i = p.n - 1; i > j + 1; --i) {
    stop_if_interrupted();
    if (!any(active && is_nonzero(p.a(i, j)))) continue;
    p.eliminate_by_rows(true, i - 1, i, j, i - 1, active);
    p.eliminate_by_columns(i, top, active);
  }
}

// Reduces each lane's block from row and column `start` on. B must be triangular.
template <class K>
GPULIN_FN void reduce(const Pencil<K>& p, RealOf<K> start) {
  using V = RealOf<K>;
  int top = -1;
  for (int j = 0; j < p.n - 2; ++j) {
    const MaskOf<V> active = start <= constant<V>(j);
    if (!any(active)) continue;
    if (top < 0) top = j;
    reduce_column(p, j, top, active);
  }
}

}  // namespace GPULIN_NAMESPACE
