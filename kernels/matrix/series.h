// One matrix polynomial in a graded basis: what the sizes of its entries say about its eigenvalues,
// and its balancing where the variable has the size 2^scale.
//
// In max-plus arithmetic the determinant is the best assignment of rows to columns. Its level is a
// convex function of the scale, whose slope counts the eigenvalues that should lie below that scale
// (Akian, Bapat and Gaubert, 2016). The corners are the tropical eigenvalues. Unlike the norms of
// the coefficients, they do not depend on the units of the rows and unknowns.
#pragma once

#include "balance.h"

namespace GPULIN_NAMESPACE {

struct SeriesLevels {
  // One straight piece of the determinant's level: offset + count * scale.
  struct Line {
    int count;
    double offset;
  };
  struct Range {
    double low, high;
  };

  Balancer balancer;
  int m, terms;
  View<double> levels;                 // [terms, m, m], with the units removed
  View<double> unit_row, unit_column;  // the exponents that remove them
  View<double> row, column;            // and those that balance, as of the last balance_at()
  int first, last;                     // the places of the outer coefficients that are not zero
  Line at_zero, at_infinity;           // the counts bound the zero and the finite eigenvalues
  double scale;                        // near the geometric mean of the other eigenvalues
  bool is_dense;                       // whether all the balanced entries are alike there

  GPULIN_FN SeriesLevels(int m, int terms, Arena& arena) : balancer(m, arena), m(m), terms(terms) {
    levels = arena.take<double>(1LL * terms * m * m);
    unit_row = arena.take<double>(m), unit_column = arena.take<double>(m);
    row = arena.take<double>(m), column = arena.take<double>(m);
  }

  GPULIN_FN View<double> levels_of(int t, int i) const { return levels + (1LL * t * m + i) * m; }

  GPULIN_OUTLINE void gather(double at) const {
    const Matrix<double> to = balancer.level;
    const long long cells = 1LL * m * m;
    for (int i = 0, size = m, low = first, high = last; i < size; ++i) {
      const View<double> from = levels_of(0, i);
      for (int j = 0; j < size; ++j) {
        double top = kNoLevel;
        for (int t = low; t <= high; ++t) top = max(top, from[t * cells + j] + t * at);
        to(i, j) = top;
      }
    }
  }

  // Its count is -1 if the zeros alone make the polynomial singular.
  GPULIN_OUTLINE Line line_at(double at) const {
    gather(at);
    if (!balancer.assign()) return {-1, 0};
    Line line{0, 0};
    for (int j = 0; j < m; ++j) {
      const auto level = [&](int t) { return levels_of(t, balancer.owner[j])[j]; };
      int best = first;
      for (int t = first + 1; t <= last; ++t)
        if (level(t) + t * at > level(best) + best * at) best = t;
      line.count += best, line.offset += level(best);
    }
    return line;
  }

  GPULIN_FN static double crossing(Line a, Line b) {
    return (a.offset - b.offset) / (b.count - a.count);
  }

  // Outer coefficients without zeros, whose entries are in about one ratio, need no assignment.
  GPULIN_FN bool outline_by_means() {
    // Tuned: the mean distance of the ratios from their mean, in bits. Normal deviates have 1.7.
    constexpr double kMostScatter = 3;
    const View<double> low = levels_of(first, 0), high = levels_of(last, 0);
    const int cells = m * m;
    double sum = 0, fall = 0, scatter = 0;
    for (int k = 0; k < cells; ++k) sum += low[k] + high[k], fall += low[k] - high[k];
    if (!has_level(sum)) return false;
    fall /= cells;
    for (int k = 0; k < cells; ++k) scatter += abs(low[k] - high[k] - fall);
    at_zero = {first * m, fall * m}, at_infinity = {last * m, 0};
    return scatter <= kMostScatter * cells;
  }

  // Derived: at this scale one more degree outweighs any sum of the entries' levels.
  static constexpr double kFarScale = 0x1p24;

  // Takes entry(t, i, j). Any basis but the monomials lives at the scale 0, and has no zeros.
  template <class F>
  GPULIN_FN Status load(bool is_monomial, F entry) {
    first = terms, last = -1, is_dense = false;
    for (int t = 0; t < terms; ++t) {
      double top = kNoLevel;
      for (int i = 0; i < m; ++i) {
        const View<double> own = levels_of(t, i);
        for (int j = 0, end = m; j < end; ++j) {
          const auto x = entry(t, i, j);
          if (!is_finite(x)) return kInvalidInput;
          top = max(top, own[j] = level_of(x));
        }
      }
      if (has_level(top)) first = min(first, t), last = t;
    }
    return last < 0 ? kSingular : outline(is_monomial);
  }

  GPULIN_OUTLINE Status outline(bool is_monomial) {
    gather(0);
    balancer.remove_units();
    for (int i = 0; i < m; ++i) unit_row[i] = balancer.row[i], unit_column[i] = balancer.column[i];
    for (int t = first; t <= last; ++t)
      for (int i = 0; i < m; ++i) {
        const View<double> own = levels_of(t, i), columns = unit_column;
        const double shift = unit_row[i];
        for (int j = 0, end = m; j < end; ++j) own[j] += shift + columns[j];
      }
    if (!outline_by_means()) at_zero = line_at(-kFarScale), at_infinity = line_at(kFarScale);
    if (at_zero.count < 0) return kSingular;
    const bool has_scale = is_monomial && at_infinity.count > at_zero.count;
    scale = has_scale ? nearest_integer(crossing(at_zero, at_infinity)) : 0;
    if (!is_monomial) at_zero.count = first = 0;
    is_dense = balance_at(scale) == Balancer::kByMeans;
    return kOk;
  }

  GPULIN_OUTLINE Balancer::Way balance_at(double at) const {
    gather(at);
    const Balancer::Way way = balancer.balance();
    for (int i = 0; i < m; ++i)
      row[i] = unit_row[i] + balancer.row[i], column[i] = unit_column[i] + balancer.column[i];
    return way;
  }

  // Entry (i, j) of coefficient t, balanced, for the variable y / 2^at.
  template <class K>
  GPULIN_FN K balanced(K x, int t, int i, int j, double at) const {
    return times_power(x, row[i] + column[j] + t * at);
  }

  // The outermost corner on one side, to within a bit, by Dinkelbach's iteration.
  GPULIN_OUTLINE double outer_corner(double side) const {
    const Line outer = line_at(side * kFarScale);
    for (double at = scale;;) {
      const Line line = line_at(at);
      if (line.count == outer.count) return at;
      const double next = crossing(line, outer);
      if (side * (next - at) < 1) return next;
      at = next;
    }
  }

  // The scales between which the tropical eigenvalues lie.
  GPULIN_FN Range range(bool is_monomial) const {
    const double high = nearest_integer(outer_corner(1));
    return is_monomial ? Range{nearest_integer(outer_corner(-1)), high} : Range{0, max(high, 0.0)};
  }

  // The most finite eigenvalues that there can be, or -1, if the entries count as zero that are
  // below `share` of their coefficient's largest, balanced at this scale. Their levels are lost.
  GPULIN_OUTLINE int count_without_small_entries(double at, double share) const {
    balance_at(at);
    const auto level = [&](int t, int i, int j) {
      return levels_of(t, i)[j] + balancer.row[i] + balancer.column[j];
    };
    for (int t = first + 1; t <= last; ++t) {
      double top = kNoLevel;
      for (int k = 0; k < m * m; ++k) top = max(top, level(t, k / m, k % m));
      for (int k = 0; k < m * m; ++k)
        if (level(t, k / m, k % m) < top + level_of(share)) levels_of(t, 0)[k] = kNoLevel;
    }
    return line_at(kFarScale).count;
  }
};

}  // namespace GPULIN_NAMESPACE
