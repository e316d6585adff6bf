// The step that balances a pencil A - xB. It is exact, and its result is the same in any units.
#pragma once

#include "series.h"

namespace GPULIN_NAMESPACE {

struct BalanceIo {
  GPULIN_SIZES(n);
  GPULIN_INPUTS(a, b);    // each [n, n]
  GPULIN_OUTPUTS(a, b,    // unchanged if they are not finite, or singular by their zeros alone
                 scale);  // [2]: x is the new pencil's variable times both these powers of two
};

template <class G>
struct BalanceStep {
  using T = RealOf<G>;
  using K = WithLanes<G, double>;
  SeriesLevels series;

  GPULIN_FN BalanceStep(const Call& call, Arena& arena, Team)
      : series(BalanceIo::sizes(call).n, 2, arena) {}

  GPULIN_FN void run(const Call& call, Rows rows) {
    const int n = series.m;
    const auto& in = BalanceIo::in(call);
    const auto& out = BalanceIo::out(call);
    const Cursor<double, T> from[] = {{in.a, rows}, {in.b, rows}};
    const Cursor<double, T> to[] = {{out.a, rows}, {out.b, rows}};
    const auto entry = [&](int t, int i, int j) { return from[t].template get<K>(i * n + j); };
    if (series.load(true, entry) != kOk) {
      series.scale = 0;
      for (int i = 0; i < n; ++i) series.row[i] = series.column[i] = 0;
    }
    for (int t = 0; t < 2; ++t)
      for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j)
          to[t].put(i * n + j, series.balanced(entry(t, i, j), t, i, j, series.scale));
    const double half = nearest_integer(series.scale / 2);
    const Cursor<double, T> scale(out.scale, rows);
    scale.put(0, power_of_two(half)), scale.put(1, power_of_two(series.scale - half));
  }
};

}  // namespace GPULIN_NAMESPACE
