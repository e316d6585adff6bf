// Intervals that hold one change of sign each, and the iteration that closes in on it.
#pragma once

#include "../sum/series.h"

namespace GPULIN_NAMESPACE {

// A list for each lane.
template <class V, class Item>
struct LaneLists {
  View<Item> items;
  int room;
  int most;  // the largest count
  V count;

  GPULIN_FN LaneLists(Arena& arena, int room) : items(arena.take<Item>(room + 1)), room(room) {}
  // A list whose item k is written only after item k of `other` has been read for the last time.
  template <class Other>
  GPULIN_FN LaneLists(Arena& arena, const LaneLists<V, Other>& other)
      : items(arena.take_over<Item>(other.items, other.room + 1, other.room + 1)),
        room(other.room) {}
  GPULIN_FN void clear() { most = 0, count = V(0); }
  GPULIN_FN MaskOf<V> has(int k) const { return constant<V>(k) < count; }

  // A list that is full stays as it is.
  GPULIN_FN void append(MaskOf<V> lanes, const Item& item) {
    lanes = lanes && count < constant<V>(room);
    items[most] = item;
    MaskOf<V> waiting = lanes && count < constant<V>(most);
    for (int k = most - 1; any(waiting); --k) {
      items[k] = select(waiting, item, items[k]);
      waiting = waiting && count < constant<V>(k);
    }
    count = count + select(lanes, V(1), V(0));
    most += any(count > constant<V>(most));
  }
};

template <class V>
struct Bracket {
  V lo, hi;  // either may be infinite; they are equal for a root that is known exactly
  V x;       // the best value so far
  V rise;    // the sign of the numerator at hi, or 0 if that is also its sign at lo

  GPULIN_FN friend Bracket select(MaskOf<V> m, const Bracket& a, const Bracket& b) {
    return {select(m, a.lo, b.lo), select(m, a.hi, b.hi), select(m, a.x, b.x),
            select(m, a.rise, b.rise)};
  }
  GPULIN_FN Bracket mirrored() const { return {-hi, -lo, -x, -rise}; }
};

template <class V>
using Brackets = LaneLists<V, Bracket<V>>;

template <class V>
struct Approach {
  V x, slope;
};

// Halley's method, with bisection wherever it leaves the bracket or dawdles. taylor(x) gives three
// Taylor coefficients. A lane stops after a step that is within `tolerance` of unit(x) and of the
// distance over which the slope changes. That leaves an error of about its cube.
template <class V, class F, class Unit>
GPULIN_FN Approach<V> approach(Bracket<V> b, MaskOf<V> moving, double tolerance, F taylor,
                               Unit unit) {
  // Tuned: the first steps need not shrink, as they do not on the steep side of a high power.
  constexpr int kFreeSteps = 6;
  // Tuned: enough to bisect to any tolerance. A value that has not arrived fails its test later.
  constexpr int kMostSteps = 64;
  constexpr int kStride = 4;  // Tuned: the factor by which a value moves towards an infinite end
  V slope(0), last_step(FormatOf<V>::most);
  for (int k = 0; k < kMostSteps && any(moving); ++k) {
    stop_if_interrupted();
    const V x = b.x;
    const Jet<V, 3> f = taylor(x);
    const MaskOf<V> is_short = f[0] * b.rise < V(0);
    b.lo = select(is_short, x, b.lo), b.hi = select(is_short, b.hi, x);
    const V squared = f[1] * f[1], bend = f[0] * f[2], step = f[0] * f[1] / (squared - bend);
    const V next = x - step, middle = (b.lo + b.hi) * V(0.5);
    const MaskOf<V> has_arrived =
        abs(f[0]) <= V(tolerance) * unit(x) * abs(f[1]) && abs(bend) < V(tolerance) * squared;
    const MaskOf<V> is_sound = next > b.lo && next < b.hi && abs(step + step) <= last_step;
    const V otherwise = select(is_finite(middle), middle, x * V(kStride));
    b.x = select(moving, select(has_arrived || is_sound, next, otherwise), x);
    slope = select(moving, f[1], slope);
    if (k >= kFreeSteps) last_step = abs(b.x - x);
    moving = moving && !has_arrived;
  }
  return {b.x, slope};
}

}  // namespace GPULIN_NAMESPACE
