// The values of one piecewise term, for NumPy arrays, which then need no compiler.
// The twin in JAX is gpulin/_bases/piecewise.py.
#pragma once

#include "terms.h"

namespace GPULIN_NAMESPACE {

struct SplineValuesIo {
  GPULIN_SIZES(points, term_degree);
  GPULIN_INPUTS(term_specs, values, nodes, slopes,  // as in SplineIo
                x);                                 // in double
  GPULIN_OUTPUTS(f);                                // in double, and NaN where it is not defined
};

// T is the type of the term's values in memory.
template <class T>
struct SplineValuesStep {
  Piece piece;

  GPULIN_FN SplineValuesStep(const Call& call, Arena& arena, Team)
      : piece(arena, SplineValuesIo::sizes(call).term_degree) {}

  // The last node that is not above x, or -1. It lies before `end`.
  GPULIN_FN static int last_reached(const double* nodes, int end, double x) {
    int reached = -1;
    for (int first = 0; first < end;) {
      const int middle = (first + end) / 2;
      int known = middle;
      while (known > first && nodes[known] != nodes[known]) --known;
      if (nodes[known] > x) {
        end = known;
      } else {
        reached = nodes[known] <= x ? known : reached, first = middle + 1;
      }
    }
    return reached;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const auto& in = SplineValuesIo::in(call);
    const double* x = row_of<double>(in.x, rows[0]);
    double* f = row_of<double>(SplineValuesIo::out(call).f, rows[0]);
    PiecewiseTerm<T> term;
    term.load(in, rows[0], 0);
    bool lacks_some = false;
    const bool is_valid = !term.has_infinite_value() && term.has_rising_nodes(lacks_some);
    const int end = is_valid ? term.last_node() + 1 : 0;
    for (int j = 0; j < SplineValuesIo::sizes(call).points; ++j) {
      stop_if_interrupted();
      term.at = last_reached(term.nodes, end, x[j]), f[j] = not_a_number<double>();
      if (term.at < 0 || !term.is_defined_at(x[j])) continue;
      term.fill(x[j], x[j], 0, piece), f[j] = piece.b[0].f;
    }
  }
};

}  // namespace GPULIN_NAMESPACE
