// The careful path of `real_roots`, for the problems that a fast step left pending. It is given all
// the roots of the data in float64, and tells crossings from touches in extended arithmetic.
//
// A real root of odd multiplicity is a crossing. A touch is one of even multiplicity, or a minimum
// of |f| that is within a rounding of the data. all_roots.h has the interface.
#pragma once

#include "directions.h"
#include "exact_roots.h"
#include "touches.h"

namespace GPULIN_NAMESPACE {

template <class V>
struct FromAllRootsStep {
  AllRoots<V> all;

  GPULIN_FN FromAllRootsStep(const Call& call, Arena& arena, Team) : all(call, arena) {}

  // Leaves out the roots that float32 cannot hold, and says whether there were none.
  GPULIN_FN bool fits_float32() {
    const double underflow = underflow_of<float>(all.sum.tables, exp2(all.sum.width));
    const int before = all.count;
    all.count = 0;
    for (int k = 0; k < before; ++k) {
      Mark mark = all.marks[k];
      if (abs(mark.x) < underflow) mark.error += underflow, mark.x = 0;
      RealRoot<double> root{mark.x, mark.error, 0, 0};
      if (allow_for_float32(root)) mark.error = root.error, all.marks[all.count++] = mark;
    }
    return all.count == before;
  }

  GPULIN_OUTLINE void solve(const Call& call, int row) {
    all.start(row);
    const bool is_narrow = RealIo::sizes(call).value_bytes == 4;
    int status =
        all.lo <= all.hi ? *row_of<int>(FromAllRootsIo::in(call).status, row) : kInvalidInput;
    if (status == kOk || status == kNotConverged) {
      all.sum.template load<double>(call, row);
      all.glance();
      all.slack = 0, ExactRoots<V>{all}.list();
      all.slack = all.coarseness, Touches<V>{all}.list();
      const double coarse = all.coarseness ? all.tolerance() : kNothing;
      Directions<V>{all.sum, all.values}.set(all.marks, all.count, coarse);
      if (is_narrow && !fits_float32()) status = kNotConverged;
    }
    const auto root = [&](int k) {
      return RealRoot<double>{all.marks[k].x, all.marks[k].error, all.marks[k].direction, 0};
    };
    is_narrow ? store_real_roots<float>(call, row, all.count, status, root)
              : store_real_roots<double>(call, row, all.count, status, root);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    for (int l = 0; l < rows.count; ++l) solve(call, rows[l]);
  }
};

}  // namespace GPULIN_NAMESPACE
