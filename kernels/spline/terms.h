// The interface of the step behind `real_roots` on splines, and the pieces of each piecewise term.
#pragma once

#include "../real/answer.h"
#include "piece.h"

namespace GPULIN_NAMESPACE {

// The first sizes and inputs describe the polynomials of the sum, of which there is at least one.
// The outputs are those of RealIo. Mirrored by gpulin/_real/spline_task.py.
struct SplineIo : RealIo {
  GPULIN_SIZES(degree, coefficients, polynomials,  // as in SumIo
               terms,                              // how many are piecewise
               term_degree,                        // the highest among those, before any derivative
               slots, value_bytes);                // as in RealIo
  GPULIN_INPUTS(GPULIN_SUM_INPUTS,
                term_specs,  // a PiecewiseSpec for each piecewise term
                values,      // their samples or coefficients, one term after another
                nodes,       // in double
                slopes,      // as slopes.h leaves them, for the terms that have any
                interval);   // lo and hi, in double
};

// What a term's values are. Mirrored by gpulin/_bases/piecewise.py.
enum class Pieces : int {
  kLines,      // samples, joined by straight lines
  kCubics,     // samples, joined by cubics that have given slopes
  kPowers,     // for each piece, the coefficients of the powers of the distance from its left end
  kOrdinates,  // for each piece, its Bernstein ordinates
};

struct PiecewiseSpec {
  Pieces pieces;
  int degree, order;                         // the term is this derivative of such pieces
  int nodes;                                 // how many there are
  int first_value, first_node, first_slope;  // where its part of each input starts
};

// One term of one problem, and how far a walk from left to right has come along it.
template <class T>
struct PiecewiseTerm {
  PiecewiseSpec spec;
  const T* values;
  const double *nodes, *slopes;
  int at, next;  // the last node that has been reached, and the one after it that is not NaN

  template <class Inputs>
  GPULIN_FN void load(const Inputs& in, int row, int which) {
    spec = row_of<PiecewiseSpec>(in.term_specs, 0)[which];
    values = row_of<T>(in.values, row) + spec.first_value;
    nodes = row_of<double>(in.nodes, row) + spec.first_node;
    slopes = row_of<double>(in.slopes, row) + spec.first_slope;
    move_to(-1);
  }

  GPULIN_FN bool is_sampled() const {
    return spec.pieces == Pieces::kLines || spec.pieces == Pieces::kCubics;
  }
  GPULIN_FN double value(int i) const { return widen(values[i]); }
  GPULIN_FN bool is_missing(int i) const { return values[i] != values[i]; }

  GPULIN_FN bool has_infinite_value() const {
    const int count = is_sampled() ? spec.nodes : (spec.nodes - 1) * (spec.degree + 1);
    T largest = 0;
    for (int i = 0; i < count; ++i) largest = max(abs(values[i]), largest);
    return !is_finite(largest);
  }

  // A missing sample may lack its node too, as where series of several lengths are padded.
  GPULIN_FN bool has_rising_nodes(bool& lacks_some) const {
    bool is_sound = true;
    double last = not_a_number<double>();
    for (int i = 0; i < spec.nodes; ++i) {
      if (is_finite(nodes[i]))
        is_sound &= !(nodes[i] <= last), last = nodes[i];
      else
        is_sound &= nodes[i] != nodes[i] && is_sampled() && is_missing(i), lacks_some = true;
    }
    return is_sound;
  }

  // The last that is not NaN, or -1.
  GPULIN_FN int last_node() const {
    int i = spec.nodes - 1;
    while (i >= 0 && nodes[i] != nodes[i]) --i;
    return i;
  }

  GPULIN_FN bool is_finished() const { return next == spec.nodes; }
  GPULIN_FN void move_to(int node) {
    at = node, next = node + 1;
    while (!is_finished() && nodes[next] != nodes[next]) ++next;
  }
  GPULIN_FN void advance_to(double x) {
    while (!is_finished() && nodes[next] <= x) move_to(next);
  }

  GPULIN_FN bool has_piece(int i) const {
    if (i < 0 || i + 1 >= spec.nodes) return false;
    if (is_sampled()) return !is_missing(i) && !is_missing(i + 1);
    for (int k = 0; k <= spec.degree; ++k)
      if (is_missing(i * (spec.degree + 1) + k)) return false;
    return true;
  }
  GPULIN_FN bool is_defined_at(double x) const {
    const bool is_lone_sample = is_sampled() && !spec.order && !is_missing(at);
    return has_piece(at) || (nodes[at] == x && (has_piece(at - 1) || is_lone_sample));
  }

  // The level is added before anything else, so the sign at a sample is exact.
  GPULIN_FN Reading sample(int i, double level) const {
    return {value(i) + level, abs(value(i) + level), abs(value(i)) + abs(level)};
  }
  GPULIN_FN Reading slope(int i) const {
    // Nothing is known of a slope that has underflowed, unless it is exactly 0.
    const double magnitude = slopes[spec.nodes + i];
    return {slopes[i], magnitude == 0 ? 0 : max(magnitude, Format<double>::safe_least), magnitude};
  }

  GPULIN_FN void from_samples(int i, double level, Piece& piece) const {
    const int n = piece.n = spec.degree;
    piece.b[0] = sample(i, level), piece.b[n] = sample(i + 1, level);
    if (spec.pieces == Pieces::kLines) return;
    const double third = piece.width() * (1.0 / 3);
    piece.b[1] = piece.b[0] + slope(i) * third, piece.b[2] = piece.b[3] + slope(i + 1) * -third;
  }

  // Of the first derivative. Differences of the ordinates would lose digits to a large offset.
  GPULIN_FN void from_chord(int i, Piece& piece) const {
    const double rise = (value(i + 1) - value(i)) / piece.width();
    const double s = (abs(value(i)) + abs(value(i + 1))) / piece.width();
    piece.n = spec.degree - 1, piece.b[0] = {rise, abs(rise), s};
    if (spec.pieces == Pieces::kLines) return;
    piece.b[1] = piece.b[0] * 3 + (slope(i) + slope(i + 1)) * -1;
    piece.b[0] = slope(i), piece.b[2] = slope(i + 1), piece.b[0].s += s, piece.b[2].s += s;
  }

  // Of the derivative of the term's order, which in this form loses no digits.
  GPULIN_OUTLINE void from_powers(int i, Piece& piece) const {
    const int n = piece.n = max(spec.degree - spec.order, 0);
    piece.b[0] = Reading::of(0);
    for (int k = 0; k + spec.order <= spec.degree; ++k) {
      double c = value(i * (spec.degree + 1) + k + spec.order);
      for (int j = 1; j <= spec.order; ++j) c *= k + j;
      for (int j = 0; j < k; ++j) c *= piece.width() * (j + 1) / (n - j);
      piece.b[k] = Reading::of(c);
    }
    for (int level = 1; level <= n; ++level)
      for (int k = n; k >= level; --k) piece.b[k] = piece.b[k] + piece.b[k - 1];
  }

  // The term plus a level, from `from` to `to`. If those are equal, it need only be defined there.
  GPULIN_FN void fill(double from, double to, double level, Piece& piece) const {
    const int i = from < to || has_piece(at) ? at : at - 1;
    if (from == to && !has_piece(i)) {
      piece.lo = piece.hi = from, piece.n = 0, piece.b[0] = sample(at, level);
      return;
    }
    piece.lo = nodes[i], piece.hi = nodes[i + 1];
    int order = spec.order;
    if (is_sampled() && !order) {
      from_samples(i, level, piece), level = 0;
    } else if (is_sampled()) {
      from_chord(i, piece), --order;
    } else if (spec.pieces == Pieces::kPowers) {
      from_powers(i, piece), order = 0;
    } else {
      piece.n = spec.degree;
      for (int k = 0; k <= piece.n; ++k) piece.b[k] = Reading::of(value(i * (piece.n + 1) + k));
    }
    for (; order > 0; --order) piece.differentiate();
    for (int k = 0; k <= piece.n && level != 0; ++k) piece.b[k] = piece.b[k] + Reading::of(level);
    piece.restrict_to(from, to);
  }

  // Moves past the pieces on which samples plus a level stay further from 0 than `margin` times
  // their sizes. Most pieces of a smooth series do, so here the lanes take neighbouring ones.
  template <class V>
  GPULIN_FN void skip_distant_pieces(double level, double margin) {
    constexpr int kWidth = Lanes<V>::width;
    const auto load = [](const auto* from) GPULIN_INLINED {
      V x(0);
      for (int l = 0; l < kWidth; ++l) set_lane(x, l, widen(from[l]));
      return x;
    };
    int i = at;
    for (; i + kWidth < spec.nodes; i += kWidth) {
      const V left = load(values + i), right = load(values + i + 1);
      const V first = left + V(level), last = right + V(level);
      V low = min(first, last), high = max(first, last);
      V size = abs(left) + abs(right) + V(abs(level));
      if (spec.pieces == Pieces::kCubics) {
        const V third = (load(nodes + i + 1) - load(nodes + i)) * V(1.0 / 3);
        const V second = mad(load(slopes + i), third, first);
        const V before_last = mad(load(slopes + i + 1), -third, last);
        const double* magnitudes = slopes + spec.nodes + i;
        low = min(low, min(second, before_last)), high = max(high, max(second, before_last));
        size = mad(load(magnitudes) + load(magnitudes + 1) + V(Format<double>::least), third, size);
      }
      const MaskOf<V> is_near = !(max(low, -high) > V(margin) * size);
      if (!any(is_near)) continue;
      for (int l = 0; !lane(is_near, l); ++l) ++i;
      break;
    }
    if (i != at) move_to(i);
  }
};

}  // namespace GPULIN_NAMESPACE
