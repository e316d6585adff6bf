// The step that balances a pencil A - xB. It is exact, and its result is the same in any units.
#pragma once

#include "series.h"

namespace GPULIN_NAMESPACE {

struct BalanceIo {
  GPULIN_SIZES(n,
               wants_only_dense);  // a pencil whose balanced entries are not alike then becomes 0
  GPULIN_INPUTS(a, b);             // each [n, n]
  GPULIN_OUTPUTS(a, b,    // unchanged if they are not finite, or singular by their zeros alone
                 scale);  // [2]: x is the new pencil's variable times both these powers of two
};

template <class K>
struct BalanceStep {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  static constexpr int kLargestInLanes = 96;  // Tuned: a larger pencil is not worth their memory
  SeriesLevels series;
  int n;
  Matrix<K> a, b;
  Matrix<V> level;
  View<V> row, column;
  V scale;

  GPULIN_FN BalanceStep(const Call& call, Arena& arena, Team)
      : series(BalanceIo::sizes(call).n, 2, arena), n(series.m) {
    const int size = n > kLargestInLanes ? 0 : n;
    a = arena.matrix<K>(size, size), b = arena.matrix<K>(size, size);
    level = arena.matrix<V>(size, size), row = arena.take<V>(n), column = arena.take<V>(n);
  }

  GPULIN_FN static V whole_level(K x) { return exponent_of(max(abs(real(x)), abs(imag(x)))); }

  // Balancer::by_means with a pencil in each lane, on whole levels. Each mean is of differences
  // that the units shift by a whole number, so its rounding does not depend on them. Returns the
  // lanes that it has balanced.
  GPULIN_FN M by_means() {
    V fall(0), pairs(0), top_a(kNoLevel), top_b(kNoLevel);
    M serves = true;
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) {
        const M has_both = is_nonzero(a(i, j)) && is_nonzero(b(i, j));
        fall = fall + select(has_both, whole_level(a(i, j)) - whole_level(b(i, j)), V(0));
        pairs = pairs + select(has_both, V(1), V(0));
        serves = serves && is_nonzero(a(i, j)) && is_finite(a(i, j)) && is_finite(b(i, j));
      }
    const V size = constant<V>(n), half = constant<V>(0.5);
    scale = whole_part(fall / max(pairs, V(1)) + half);
    for (int i = 0; i < n; ++i) {
      V sum(0);
      for (int j = 0; j < n; ++j) {
        const V of_a = whole_level(a(i, j)), of_b = whole_level(b(i, j)) + scale;
        level(i, j) = select(is_nonzero(b(i, j)), max(of_a, of_b), of_a);
        sum = sum + (level(0, j) - level(i, j));
      }
      row[i] = whole_part(sum / size + half);
    }
    for (int j = 0; j < n; ++j) {
      V sum(0);
      for (int i = 0; i < n; ++i) sum = sum - (level(i, j) + row[i]);
      column[j] = whole_part(sum / size + half);
      for (int i = 0; i < n; ++i) {
        const V shift = row[i] + column[j];
        a(i, j) = times_powers(a(i, j), shift), b(i, j) = times_powers(b(i, j), shift + scale);
        top_a = max(top_a, rough_abs(a(i, j))), top_b = max(top_b, rough_abs(b(i, j)));
      }
    }
    const V most = rough_exp2(constant<V>(kMostAboveMean + 1));
    return serves && max(top_a, top_b) < most && min(top_a, top_b) >= V(1);
  }

  GPULIN_FN static K times_powers(K x, V e) {
    const V half = whole_part(e * constant<V>(0.5));
    return x * power_of_two(half) * power_of_two(e - half);
  }

  GPULIN_FN static void put_scale(const Call& call, int problem, double scale) {
    const double half = nearest_integer(scale / 2);
    ScalarOf<V>* to = row_of<ScalarOf<V>>(BalanceIo::out(call).scale, problem);
    to[0] = ScalarOf<V>(power_of_two(half)), to[1] = ScalarOf<V>(power_of_two(scale - half));
  }

  GPULIN_OUTLINE void by_assignment(const Call& call, int problem) {
    using Wide = WithLanes<K, double>;
    const auto& in = BalanceIo::in(call);
    const auto& out = BalanceIo::out(call);
    const Cursor<double, ScalarOf<V>> from[] = {{in.a, {problem, 1}}, {in.b, {problem, 1}}};
    const Cursor<double, ScalarOf<V>> to[] = {{out.a, {problem, 1}}, {out.b, {problem, 1}}};
    const auto entry = [&](int t, int i, int j) { return from[t].template get<Wide>(i * n + j); };
    if (series.load(true, entry) != kOk) {
      series.scale = 0;
      for (int i = 0; i < n; ++i) series.row[i] = series.column[i] = 0;
    }
    const double keep = series.is_dense || !BalanceIo::sizes(call).wants_only_dense;
    for (int t = 0; t < 2; ++t)
      for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j)
          to[t].put(i * n + j, series.balanced(entry(t, i, j), t, i, j, series.scale) * keep);
    put_scale(call, problem, series.scale);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    M is_done = false;
    if (n <= kLargestInLanes) {
      const Cursor<V> from_a(BalanceIo::in(call).a, rows), from_b(BalanceIo::in(call).b, rows);
      const Cursor<V> to_a(BalanceIo::out(call).a, rows), to_b(BalanceIo::out(call).b, rows);
      for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j)
          a(i, j) = from_a.template get<K>(i * n + j), b(i, j) = from_b.template get<K>(i * n + j);
      is_done = by_means();
      for (int i = 0; i < n && any(is_done); ++i)
        for (int j = 0; j < n; ++j) to_a.put(i * n + j, a(i, j)), to_b.put(i * n + j, b(i, j));
    }
    for (int l = 0; l < rows.count; ++l)
      lane(is_done, l) ? put_scale(call, rows[l], lane(scale, l)) : by_assignment(call, rows[l]);
  }
};

}  // namespace GPULIN_NAMESPACE
