// Isolates the changes of sign of a Chebyshev series, whatever its degree.
//
// A Bernstein form loses a bit for each degree. But on half of its interval a series needs fewer
// terms, so it is halved until each part is a *leaf*, of a degree that isolate.h can take.
#pragma once

#include "../core/together.h"
#include "answer.h"
#include "isolate.h"

namespace GPULIN_NAMESPACE {

// Tuned: a leaf of higher degree is dearer to subdivide, and a lower one takes more halvings.
// gpulin/_real/tables.py mirrors it.
constexpr int kLeafDegree = 20;

// How far a series may be from the function that it stands for, on [-1, 1].
template <class V>
struct Misfit {
  V value, slope;
};

template <class V, int kDepth>
struct ChebyshevIsolator {
  using M = MaskOf<V>;
  struct Part {
    Projective<V> from, to;
    Misfit<V> misfit;
    M is_open;
    int degree;
  };
  Team team;
  int n, depth;
  const double* cosines;       // cos(pi k / (2 n + 2)), for one period
  const double* to_bernstein;  // for each degree m, the ordinates [m / 2 + 1][m + 1] of the members
  View<Part> parts;
  View<V> series;  // of each part that waits
  View<V> odd;     // the share of the odd members in a half
  View<double> rows;
  Isolator<V, Ordinate<V>, kDepth> isolator;
  Brackets<V> on_leaf;
  // The caller sets these for each series. The first is how near to 0 a touch comes.
  V touch_band;
  bool looks_within_band;

  // Derived: the features beside an end have a width of 1 / n^2, and each level halves a width.
  GPULIN_FN static int depth_for(int n) {
    if (n <= kLeafDegree) return 1;
    int levels = 2;
    for (; n > kLeafDegree / 2; n /= 2) levels += 2;
    return levels;
  }

  GPULIN_FN ChebyshevIsolator(const Call& call, Arena& arena, Team team, int n)
      : team(team),
        n(n),
        depth(depth_for(n)),
        cosines(row_of<double>(RealIo::in(call).cosines, 0)),
        to_bernstein(row_of<double>(RealIo::in(call).to_bernstein, 0)),
        parts(arena.take<Part>(depth)),
        series(arena.take<V>(depth * (n + 1))),
        odd(arena.take<V>(depth > 1 ? n + 1 : 0)),
        rows(arena.take<double>(depth > 1 ? 2 * (n + 3) : 0)),
        isolator(arena, min(n, kLeafDegree)),
        on_leaf(arena, min(n, kLeafDegree)) {}

  // The Chebyshev point j of n + 1, descending.
  GPULIN_FN double point(int j) const { return cosines[2 * j + 1]; }

  // The series through the values at those points, by a cosine transform. It spoils the values.
  GPULIN_FN void interpolate(View<V> values) const {
    const int pairs = (n + 1) / 2, period = 4 * (n + 1);
    in_shares(team, pairs, [&](int j) {
      const V a = values[j], b = values[n - j];
      values[j] = a + b, values[n - j] = a - b;
    });
    const V weight = constant<V>(2.0 / (n + 1));
    for (int k = 2 * team.rank; k <= n; k += 2 * team.size) {
      stop_if_interrupted();
      V even(0), next(0);
      int angle = k, next_angle = k + 1;
      for (int j = 0; j < pairs; ++j) {
        even = mad(values[j], V(cosines[angle]), even);
        next = mad(values[n - j], V(cosines[next_angle]), next);
        angle += 2 * k, angle -= angle >= period ? period : 0;
        next_angle += 2 * k + 2, next_angle -= next_angle >= period ? period : 0;
      }
      if (n % 2 == 0) even = mad(values[pairs], V(cosines[angle]), even);
      series[k] = even * weight;
      if (k < n) series[k + 1] = next * weight;
    }
    by_leader(team, [&] { series[0] = series[0] * V(0.5); });
  }

  // Drops the terms that add up to less than `negligible`, and returns the lanes that may vanish.
  GPULIN_FN M trim(Part& part, View<V> a, V negligible) const {
    V tail(0);
    for (; part.degree > 1; --part.degree) {
      const V size = abs(a[part.degree]);
      if (any(part.is_open && !(tail + size <= negligible))) break;
      tail = tail + size;
      part.misfit.slope =
          mad(size, constant<V>(double(part.degree) * part.degree), part.misfit.slope);
    }
    part.misfit.value = part.misfit.value + tail;
    V swing = part.misfit.value + touch_band;
    for (int k = 1; k <= part.degree; ++k) swing = swing + abs(a[k]);
    return part.is_open && !(abs(a[0]) > swing);
  }

  // Leaves the series of the right half in `a`. The rows are those of T[k]((u + 1) / 2), from the
  // three-term recurrence, and the left half follows from them by symmetry.
  GPULIN_OUTLINE void halve(View<V> a, View<V> left, int degree) const {
    const View<V> even = left;
    View<double> row = rows, last_row = rows + (n + 3);
    in_shares(team, degree + 3, [&](int j) { row[j] = last_row[j] = 0; });
    in_shares(team, degree + 1, [&](int j) { even[j] = odd[j] = V(0); });
    by_leader(team, [&] {
      last_row[0] = 1, row[0] = row[1] = 0.5;
      even[0] = a[0], odd[0] = odd[1] = a[1] * V(0.5);
    });
    for (int k = 2; k <= degree; ++k) {
      stop_if_interrupted();
      const View<V> sum = k % 2 ? odd : even;
      const V c = a[k];
      const auto enter = [&](int j, double below) {
        const double entry = mad(below + row[j + 1], 0.5, row[j] - last_row[j]);
        last_row[j] = entry, sum[j] = mad(c, V(entry), sum[j]);
      };
      if (team.rank == 0) enter(0, 0), enter(1, row[0] + row[0]);
      for (int j = 2 + team.rank; j <= k; j += team.size) enter(j, row[j - 1]);
      team.sync();  // all see the new row
      swap(row, last_row);
    }
    in_shares(team, degree + 1, [&](int j) {
      a[j] = even[j] + odd[j];
      left[j] = j % 2 ? odd[j] - even[j] : even[j] - odd[j];
    });
  }

  // Returns a bound on the rounding errors of the ordinates.
  GPULIN_FN V convert(View<V> a, int m) const {
    const double* row = to_bernstein;
    for (int below = 1; below < m; ++below) row += (below / 2 + 1) * (below + 1);
    for (int j = 0; j <= m / 2; ++j, row += m + 1) {
      V even(0), uneven(0);
      for (int k = 0; k < m; k += 2)
        even = mad(a[k], V(row[k]), even), uneven = mad(a[k + 1], V(row[k + 1]), uneven);
      if (m % 2 == 0) even = mad(a[m], V(row[m]), even);
      isolator.ordinates[j] = {even + uneven}, isolator.ordinates[m - j] = {even - uneven};
    }
    V largest(0);  // no ordinate of T[k] exceeds 2^k
    for (int k = m; k >= 0; --k) largest = mad(largest, V(2), abs(a[k]));
    // Derived: as many roundings for each degree as there can be cuts, and two for the conversion.
    return largest * V(Format<double>::eps * (isolator.kMostCuts + 2) * m);
  }

  // Three Taylor coefficients, by Clenshaw's recurrence.
  GPULIN_FN static Jet<V, 3> taylor(View<V> a, int m, V u) {
    const V twice = u + u;
    Jet<V, 3> last{{a[m], V(0), V(0)}}, older{{V(0), V(0), V(0)}};  // with respect to 2 u
    for (int k = m - 1; k > 0; --k) {
      older[2] = mad(last[2], twice, last[1] - older[2]);
      older[1] = mad(last[1], twice, last[0] - older[1]);
      older[0] = mad(last[0], twice, a[k] - older[0]);
      swap(last, older);
    }
    return {{mad(last[0], u, a[0] - older[0]), mad(last[1], twice, last[0]) - V(2) * older[1],
             V(2) * mad(last[2], twice, last[1]) - V(4) * older[2]}};
  }

  GPULIN_FN M solve_leaf(const Part& leaf, View<V> a, V origin, Brackets<V>& found) {
    // Tuned: its cube is near enough for one Newton step on the given sum to finish.
    constexpr double kTolerance = 0x1p-11;
    const int m = leaf.degree;
    const V one(1), error = leaf.misfit.value + convert(a, m), band = error + touch_band;
    const Bands<V> bands{band, looks_within_band, error / band, leaf.misfit.slope};
    on_leaf.clear();
    M is_doubtful = isolator.run({-one, one}, {one, one}, m, bands, leaf.is_open, on_leaf);
    const auto place = [&](V u) {
      return origin + blend(leaf.from, leaf.to, one - u, one + u).place();
    };
    for (int k = 0; k < on_leaf.most; ++k) {
      const Bracket<V>& b = on_leaf.items[k];
      const M used = on_leaf.has(k) && !is_doubtful;
      const Approach<V> root = approach(
          b, used, kTolerance, [&](V u) { return taylor(a, m, u); }, [&](V) { return one; });
      // Where the misfit could turn the slope, the function may cross more often than the series.
      is_doubtful = is_doubtful || (used && !(abs(root.slope) > V(2) * leaf.misfit.slope));
      found.append(used, {place(b.lo), place(b.hi), place(root.x), b.rise});
    }
    return is_doubtful;
  }

  // Appends the brackets of the series that interpolate() left, whose variable runs from `origin`
  // plus one point to `origin` plus the other. Returns the lanes in doubt. In a team, only rank 0
  // has the count of `found`.
  GPULIN_FN M run(V origin, Projective<V> from, Projective<V> to, Misfit<V> misfit, V negligible,
                  M wanted, Brackets<V>& found) {
    M is_doubtful = false;
    by_leader(team, [&] { parts[0] = {from, to, misfit, wanted, n}; });
    for (int top = 0; top >= 0;) {
      Part part = parts[top];
      const View<V> a = series + top * (n + 1);
      part.is_open = part.is_open && !is_doubtful;
      part.is_open = trim(part, a, negligible);
      const bool is_leaf = part.degree <= kLeafDegree;
      if (!any(part.is_open) || is_leaf || top + 1 == depth) {
        if (any(part.is_open) && team.rank == 0)
          is_doubtful =
              is_doubtful || (is_leaf ? solve_leaf(part, a, origin, found) : part.is_open);
        broadcast(team, is_doubtful);
        --top;
        continue;
      }
      halve(a, a + (n + 1), part.degree);
      // What is negligible also covers the rounding errors of the halving.
      part.misfit = {part.misfit.value + negligible, part.misfit.slope * V(0.5)};
      const Projective<V> middle = blend(part.from, part.to, V(0.5), V(0.5));
      by_leader(team, [&] {
        parts[top] = parts[top + 1] = part;
        parts[top].from = parts[top + 1].to = middle;
      });
      ++top;
    }
    return is_doubtful;
  }
};

}  // namespace GPULIN_NAMESPACE
