// The real roots of a sum in any bases, ratios included. answer.h has the interface.
//
// The numerator is sampled at n + 1 Chebyshev points of the interval, and chebyshev.h isolates the
// roots of that series. Beyond the frame the variable is 1 / x, which brings infinity within reach.
#pragma once

#include "../sum/frame.h"
#include "chebyshev.h"
#include "search.h"

namespace GPULIN_NAMESPACE {

template <class V, class T, int kDepth = kFullDepth>
struct BySamplesStep : FramedSum<V> {
  using M = MaskOf<V>;
  using FramedSum<V>::frame, FramedSum<V>::tables;
  struct Stretch {  // from `origin` plus one point to `origin` plus the other
    V origin;
    Projective<V> from, to;
    M is_open;
    int halvings;
  };
  struct SampleSize {  // the first two are to be multiplied by 2^exponent
    V s, noise, exponent;
    GPULIN_FN V level() const { return exponent + exponent_of(s); }
  };
  // Tuned: a stretch is halved, and sampled again, while the level of S varies by more than this.
  // One band serves a whole stretch, and would otherwise drown the part where S is small.
  static constexpr int kWidestRange = sizeof(T) == 8 ? 18 : 7;
  static constexpr int kMostHalvings = 4;  // Tuned: more would cost as much as all the roots do
  Team team;
  Search<V, T> search;
  int n;
  ChebyshevIsolator<V, kDepth> isolator;
  View<Stretch> stretches;
  View<V> values;
  View<SampleSize> sizes;
  double lebesgue;  // the most by which an interpolant exceeds its values at Chebyshev points

  GPULIN_FN BySamplesStep(const Call& call, Arena& arena, Team team)
      : FramedSum<V>(call, arena),
        team(team),
        search(call, arena),
        n(max(search.n, 1)),
        isolator(call, arena, team, n),
        stretches(arena.take<Stretch>(kMostHalvings + 1)),
        values(arena.take_over<V>(isolator.isolator.pieces, kDepth, n + 1)),
        sizes(arena.take_over<SampleSize>(isolator.isolator.ordinates,
                                          kDepth * (min(n, kLeafDegree) + 1), n + 1)) {
    constexpr double kPerDoubling = 0.4413;  // Derived: 2 log(2) / pi
    lebesgue = 1 + kPerDoubling * log2(n + 1.0);
  }

  // Returns the lanes that plain arithmetic can handle.
  GPULIN_FN M load(const Call& call, Rows rows) {
    this->template load_in_frame<T>(call, rows);
    M is_sound = tables.in_range && tables.is_stable;
    GPULIN_FOR_SHAPE (int i = 0; i < tables.count; ++i)
      if (tables.spec(i).role == kDenominator)
        is_sound = is_sound && tables.heads[i].degree >= V(0);
    return is_sound;
  }

  // Multiplies a sample by w^degree, which makes it a polynomial in w.
  GPULIN_OUTLINE void weigh(V w, V degree, int j) const {
    V factor(1), level(0);
    int bit = 1;
    while (2 * bit <= n) bit *= 2;
    for (; bit; bit /= 2) {
      const M is_set = degree >= constant<V>(bit);
      degree = select(is_set, degree - constant<V>(bit), degree);
      factor = factor * factor * select(is_set, w, V(1));
      const V shift = exponent_of(factor);
      factor = factor * power_of_two(-shift), level = level + level + shift;
    }
    values[j] = values[j] * factor;
    sizes[j] = {sizes[j].s * factor, sizes[j].noise * factor, sizes[j].exponent + level};
  }

  GPULIN_FN void take_samples(const Stretch& stretch, bool is_outer) const {
    const V eps(Format<double>::eps), rounding(noise_of<double>(n));
    const V width =
        min(stretch.to.place() - stretch.from.place(), abs(stretch.from.x) + abs(stretch.to.x));
    // Derived: no derivative exceeds the polynomial by more than this factor for each order
    // (Markov).
    const V steepness = constant<V>(2.0 * n * n) / width;
    const V degree = is_outer ? tables.degree() : V(0);
    for (int j = team.rank; j <= n; j += team.size) {
      const double u = isolator.point(j);
      const Projective<V> p = blend(stretch.from, stretch.to, V(0.5 - 0.5 * u), V(0.5 + 0.5 * u));
      const V offset = is_outer ? p.place() : p.x;
      V rest;  // what rounding takes from the point, which matters at Unix times
      const V x = two_sum(stretch.origin, offset, rest);
      const Sample<V> t = quick_sample(tables, x, V(0), stretch.is_open);
      const V curved = square(rest * steepness);
      const V blur = mad(abs(offset * t.f[1]), V(2 * kPointRoundings), t.cancellation);
      values[j] = mad(t.f[1], rest, t.f[0]);
      sizes[j] = {t.s, mad(rounding + curved, t.s, eps * blur), t.exponent};
      if (is_outer) weigh(p.w, degree, j);
    }
    team.sync();  // all see the samples
  }

  // Returns the lanes in doubt.
  GPULIN_FN M isolate(const Stretch& stretch, V highest) {
    // Tuned: relative to S, the terms that are dropped from a series. More would leave more
    // problems pending, and less would keep more terms. It must exceed the rounding noise of the
    // data.
    const double share = sizeof(T) == 8 ? 0x1p-36 : 2 * widen(Format<T>::eps) * sqrt(double(n));
    V s(0), noise(0), check(0);
    for (int j = 0; j <= n && team.rank == 0; ++j) {
      const V factor = power_of_two(sizes[j].exponent - highest);
      values[j] = values[j] * factor, check = check + (values[j] + sizes[j].noise);
      s = max(s, sizes[j].s * factor), noise = max(noise, sizes[j].noise * factor);
    }
    broadcast(team, s), broadcast(team, noise), broadcast(team, check);
    noise = noise * V(lebesgue);
    const Misfit<V> misfit{noise, noise * constant<V>(double(n) * n)};
    isolator.touch_band = s * V(lebesgue * search.touch_band());
    isolator.looks_within_band = search.looks_within_band();
    const M is_sound = stretch.is_open && is_finite(check);
    isolator.interpolate(values);
    forget_loads();
    return (stretch.is_open && !is_sound) ||
           isolator.run(stretch.origin, stretch.from, stretch.to, misfit, max(s * V(share), noise),
                        is_sound, search.brackets);
  }

  GPULIN_OUTLINE void search_stretch(const Stretch& whole, bool is_outer) {
    by_leader(team, [&] { stretches[0] = whole; });
    for (int top = 0; top >= 0;) {
      Stretch stretch = stretches[top];
      stretch.is_open = stretch.is_open && search.is_open;
      if (!any(stretch.is_open)) {
        --top;
        continue;
      }
      forget_loads();
      take_samples(stretch, is_outer);
      // S can dip at one sample, as an interpolant's does at a node, so neighbours count as a pair.
      V last = sizes[0].level(), highest = last, lowest = constant<V>(-kNothing);
      for (int j = 1; j <= n; ++j) {
        const V level = sizes[j].level();
        highest = max(highest, level), lowest = min(lowest, max(level, last)), last = level;
      }
      const V range = highest - lowest;
      const V curable = constant<V>(kWidestRange << (kMostHalvings - stretch.halvings));
      if (!any(stretch.is_open && range > V(kWidestRange) && range <= curable)) {
        search.doubt(isolate(stretch, highest));
        --top;
        continue;
      }
      const Projective<V> middle = blend(stretch.from, stretch.to, V(0.5), V(0.5));
      ++stretch.halvings;
      by_leader(team, [&] {
        stretches[top] = stretches[top + 1] = stretch;
        stretches[top].from = stretches[top + 1].to = middle;
      });
      ++top;
    }
  }

  // How far the search goes beyond an end, so that a root at the end lies inside.
  GPULIN_FN V margin_at(V end, double weight) const {
    // Tuned: as a share of the interval. Over that length no polynomial grows by much.
    const double share = weight * min(1.0 / 64, 0.25 / n / n);
    constexpr int kRoundings = 16;  // Tuned: well beyond the reach of try_moving() and of real_in
    const V length = min(search.hi - search.lo, V(2) * frame.reach(Complex<V>(end)));
    const V blur = mad(abs(end), V(Format<double>::eps), frame.radius * V(widen(Format<T>::eps)));
    return mad(length, V(share), blur * V(kRoundings));
  }

  GPULIN_FN void find_brackets() {
    // Tuned: the margins differ and are no round numbers, so that no cut falls on a root of
    // symmetric data. The same holds for the places where the variable changes, in radii.
    constexpr double kLeftMargin = 0.587, kRightMargin = 0.941;
    constexpr double kLeftChange = 1.0137, kRightChange = 1.0291;
    constexpr double kFar = 2;  // Tuned: an end within so many radii needs no change of variable
    const V centre = frame.centre.re, radius = frame.radius, one(1);
    const V a = search.lo - margin_at(search.lo, kLeftMargin);
    const V b = search.hi + margin_at(search.hi, kRightMargin);
    const M has_left = a < centre - radius * V(kFar);
    const M has_right = b > centre + radius * V(kFar);
    const V left = select(has_left, min(b, centre - radius * V(kLeftChange)), a);
    const V right = select(has_right, max(a, centre + radius * V(kRightChange)), b);
    const V origin = mad(left, V(0.5), right * V(0.5)), x = left - centre, y = right - centre;
    GPULIN_FOR_ROLLED (int side = -1; side <= 1; ++side) {
      if (!any(side < 0 ? has_left : side > 0 ? has_right : left < right)) continue;
      search_stretch(
          side < 0 ? Stretch{centre, {x, x / (a - centre)}, {x, one}, has_left, 0}
          : side > 0
              ? Stretch{centre, {y, one}, {y, y / (b - centre)}, has_right, 0}
              : Stretch{origin, {left - origin, one}, {right - origin, one}, left < right, 0},
          side != 0);
    }
  }

  GPULIN_FN V improved(const Bracket<V>& bracket, M used) const {
    const Jet<V, 2> f = value_and_slope(tables, bracket.x, used);
    return newton_step(bracket.x, f[0] / f[1]);
  }

  GPULIN_FN void solve(const Call& call, Rows rows) {
    search.start(call, rows, load(call, rows));
    find_brackets();
    search.finish(tables, [&](const Bracket<V>& b, M used) { return improved(b, used); });
  }

  GPULIN_FN void run(const Call& call, Rows rows) { solve(call, rows), search.store(call, rows); }
};

}  // namespace GPULIN_NAMESPACE
