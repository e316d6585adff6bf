// The anchors of a span: its two ends, and the points between at which it stops, such as cusps.
// Only at an anchor of one of the curves can an overlap begin or end.
#pragma once

#include "contact_list.h"

namespace GPULIN_NAMESPACE::curves {

struct Anchors {
  // Tuned: a piece cannot stop if each leg covers this fraction of an even share of its size. A
  // larger divisor halves less often, and comes nearer to taking rounding for motion.
  static constexpr int kSlowestLegDivisor = 64;
  // Tuned: limits that bound the time spent on a degenerate span.
  static constexpr int kMostNewtonSteps = 32, kMostHalvings = 1 << 12;

  View<double> parameters;  // ascending, for a and then for b
  int capacity, count[2];

  GPULIN_FN Anchors(Arena& arena, int capacity)
      : parameters(arena.take<double>(2 * capacity)), capacity(capacity) {}

  GPULIN_FN double parameter(int k, int i) const { return parameters[k * capacity + i]; }
  GPULIN_FN int rank(const Pair& pair, int k, int i) const {
    if (i > 0 && i < count[k] - 1) return kCusp;
    return pair.ends >> (2 * k + (i > 0)) & 1 ? kLast : kEnd;
  }

  // A retracted handle stops the span only at its end, which is an anchor anyway.
  GPULIN_FN static bool keeps_moving(const AnyPiece& a) {
    bool all = true;
    for (int i = 0; i < a.degree(); ++i) {
      const bool retracted = taxicab(a.leg(i)) == 0 && ((i == 0 && a.bounds.lo == 0) ||
                                                        (i == a.degree() - 1 && a.bounds.hi == 1));
      all &= retracted ||
             dot(a.leg(i), a.chord()) * a.degree() > a.size() * a.size() / kSlowestLegDivisor;
    }
    return all;
  }

  // The parameter of least speed on or beside a tiny piece, by the Gauss-Newton method.
  GPULIN_FN static double slowest_point(const Curve& c, const AnyPiece& a) {
    double u = a.parameter(0.5);
    for (int round = 0; round < kMostNewtonSteps; ++round) {
      const Jet there = c.jet(u);
      const double next = u - dot(there.first, there.second) / dot(there.second, there.second);
      if (next == u || !a.holds(next, a.width())) break;
      u = next;
    }
    return u;
  }

  // Finds those of curve k. A curve that is a point has only the anchor 0.
  GPULIN_OUTLINE void find(PreciseDistance& precise, Walk& walk, int k) {
    const Curve& c = precise.pair.curve[k];
    const View<double> list = parameters + k * capacity;
    int& n = count[k];
    list[0] = 0, n = 1;
    if (precise.pair.is_point(k)) return;
    // A walk against one point, at any distance, visits every piece of the curve.
    walk.start(0, c);
    walk.start(1, c.end(0));
    const auto visit = [&](const AnyPiece& a, const AnyPiece&) {
      if (keeps_moving(a)) return kSettled;
      if (a.size() > max(precise.pair.tol, precise.pair.noise)) return kHalveA;
      const double u = slowest_point(c, a);
      if (u <= list[n - 1] || u >= 1 || precise.stays(k, list[n - 1], u) || precise.stays(k, u, 1))
        return kSettled;
      if (n + 1 == capacity) return kGiveUp;
      list[n++] = u;
      return kSettled;
    };
    precise.gave_up |= !walk.run(Format<double>::most, kMostHalvings, visit);
    list[n++] = 1;
  }

  // Adds a contact wherever the other curve passes through an anchor of curve k.
  GPULIN_OUTLINE void locate(PreciseDistance& precise, int k, ContactList& contacts) const {
    const Pair& pair = precise.pair;
    const double tol = pair.tol;
    for (int i = 0; i < count[k]; ++i) {
      const double u = parameter(k, i);
      const FineVec target = precise.point(k, u);
      for (int j = 0; k == 0 && j < count[1]; ++j) {
        const double distance = length(target - precise.point(1, parameter(1, j)));
        if (distance <= tol)
          contacts.add(precise, {{u, parameter(1, j)}}, rank(pair, 0, i) + rank(pair, 1, j),
                       distance);
      }
      if (precise.pair.is_point(1 - k)) continue;
      precise.locate(1 - k, target, 0, 1, tol, [&](const Foot& foot) {
        contacts.add(precise, place_from(k, u, foot.u), rank(pair, k, i), foot.distance);
      });
    }
  }

  // Whether curve k travels from u to v, and does not stop on the way.
  GPULIN_FN bool travels(const PreciseDistance& precise, int k, double u, double v) const {
    for (int i = 1; i < count[k] - 1; ++i) {
      const double stop = parameter(k, i);
      if ((stop - u) * (v - stop) > 0 && !precise.stays(k, u, stop) && !precise.stays(k, stop, v))
        return false;
    }
    return !precise.stays(k, u, v);
  }
};

}  // namespace GPULIN_NAMESPACE::curves
