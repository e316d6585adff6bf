// The careful path, for the pairs that crossings.h leaves doubtful. records.h has the ports.
//
// Each connected part of {(s, t): |a(s) - b(t)| <= tol} is reported once. Such a part holds a local
// minimum of the distance: at an anchor (an end, or a point where a curve stops), at a crossing, or
// where the tangents are parallel. It is an overlap if it leads from one anchor to another.
#pragma once

#include "gap.h"
#include "overlaps.h"

namespace GPULIN_NAMESPACE::curves {

struct ContactsStep {
  // Tuned: bounds the time for one pair, beyond which it is reported as undecided.
  static constexpr int kMostHalvings = 1 << 17;
  // Tuned: the tangent of the angle between chords from which Newton's method is trusted. Below it
  // the gap is interpolated, which is slower but allows for several roots.
  static constexpr double kSteep = 0.75;
  // Tuned: Newton's method aims at the last bits for kStrictSteps, and then accepts a looser step,
  // since rounding can keep it from settling. From kPatientSteps on, an iterate that points out of
  // the pieces means that they do not cross. More steps give fewer undecided pairs, in more time.
  static constexpr int kStrictSteps = 12, kPatientSteps = 20, kMostNewtonSteps = 24;
  static constexpr double kStrictStep = 4 * kEps, kLooseStep = 0x1p-40;
  // Tuned: an iterate that is held at the pieces' border, and moves along it by less than this
  // share of their widths, has stalled. A smaller share takes more steps to reject a near miss.
  static constexpr double kStalled = 0x1p-20;
  // Derived: the square root of eps, over which a gap that is quadratic changes by a rounding.
  static constexpr double kLeastTouchError = 0x1p-26;
  // Tuned: the room for the search for a foot, as a multiple of the expected move plus a constant.
  // Too little misses the foot, and too much may reach another branch of the curve.
  static constexpr int kReachFactor = 2;
  static constexpr double kLeastReach = 0x1p-40;
  // Tuned: the projections to and fro between a tiny piece and another. More place the edge of the
  // tolerance more sharply.
  static constexpr int kMostProjections = 3;

  PreciseDistance precise;
  Gap gap;
  Walk walk;
  Anchors anchors;
  ContactList contacts;
  OverlapList overlaps;

  GPULIN_FN ContactsStep(const Call& call, Arena& arena, Team)
      : precise(call, arena),
        gap(arena),
        walk(arena, PairIo::sizes(call).degree, PreciseDistance::kDeepest),
        anchors(arena, PairIo::sizes(call).capacity),
        contacts(arena, PairIo::sizes(call).capacity),
        overlaps(arena, PairIo::sizes(call).capacity) {}

  GPULIN_FN bool overflowed() const { return contacts.overflowed || overlaps.overflowed; }

  // Flat pieces at a wide angle cross at most once, and Newton's method cannot go astray on them.
  GPULIN_OUTLINE void add_steep_crossing(const AnyPiece& a, const AnyPiece& b) {
    const double determinant = cross(a.chord(), b.chord());
    Place p{{a.parameter(clamp(cross(b[0] - a[0], b.chord()) / determinant, 0, 1)),
             b.parameter(clamp(cross(b[0] - a[0], a.chord()) / determinant, 0, 1))}};
    for (int round = 0; round < kMostNewtonSteps; ++round) {
      const Place step = precise.newton_step(p);
      const Place next{{p.u[0] + step.u[0], p.u[1] + step.u[1]}};
      const double moved = max(abs(step.u[0]), abs(step.u[1]));
      if (moved <= (round < kStrictSteps ? kStrictStep : kLooseStep))
        return contacts.add(precise, next, kRoot, 0);
      const Place held{{clamp(next.u[0], a.parameter(-kOverhang), a.parameter(1 + kOverhang)),
                        clamp(next.u[1], b.parameter(-kOverhang), b.parameter(1 + kOverhang))}};
      const bool outside = held.u[0] != next.u[0] || held.u[1] != next.u[1];
      const bool stalled = separation(p, held) <= kStalled * min(a.width(), b.width());
      if (outside && (round >= kPatientSteps || stalled)) return;
      p = held;
    }
    precise.gave_up = true;
  }

  // A piece of curve k that is as small as a point meets `base` if the part that faces it does.
  GPULIN_FN void add_if_near(int k, const AnyPiece& piece, const AnyPiece& base) {
    const double tol = precise.pair.tol;
    double u = piece.parameter(0.5);
    Foot foot{base.parameter(0.5), 0, 0};
    for (int round = 0; round < kMostProjections; ++round) {
      foot = precise.foot(1 - k, precise.point(k, u), foot.u, base.bounds.lo, base.bounds.hi);
      if (foot.distance <= tol)
        return contacts.add(precise, place_from(k, u, foot.u), kNear, foot.distance);
      if (foot.distance > tol + piece.size()) return;
      u = precise.foot(k, precise.point(1 - k, foot.u), u, piece.bounds.lo, piece.bounds.hi).u;
    }
  }

  // Adds the contacts of two flat pieces. Curve k has the smaller one.
  GPULIN_FN Verdict settle_flat(const AnyPiece& a, const AnyPiece& b, int k) {
    if (abs(cross(a.chord(), b.chord())) >= kSteep * abs(dot(a.chord(), b.chord()))) {
      add_steep_crossing(a, b);
      return kSettled;
    }
    return gap.solve(precise, k, k ? b : a, k ? a : b, contacts) ? kSettled : halve_b_if(k);
  }

  // Has the pieces halved until each is flat or as small as a point, and then adds their contacts.
  GPULIN_OUTLINE Verdict visit(const AnyPiece& a, const AnyPiece& b) {
    const Pair& pair = precise.pair;
    if (overflowed()) return kGiveUp;
    if (pair.same && is_trivial_for_one_span(a, b)) return kSettled;
    if (overlaps.cover(precise, a, b)) return kSettled;
    const bool flat_a = a.size() > pair.noise && a.is_flat(pair.noise);
    const bool flat_b = b.size() > pair.noise && b.is_flat(pair.noise);
    const bool ready_a = flat_a || a.size() <= precise.point_size();
    const bool ready_b = flat_b || b.size() <= precise.point_size();
    const bool b_is_larger = b.size() > a.size();
    if (!ready_a || !ready_b) return halve_b_if(ready_a == ready_b ? b_is_larger : ready_a);
    // Distances are measured from the piece that is not flat, or else from the smaller one.
    const int k = flat_a == flat_b ? !b_is_larger : flat_a;
    if (flat_a && flat_b) return settle_flat(a, b, k);
    add_if_near(k, k ? b : a, k ? a : b);
    return kSettled;
  }

  GPULIN_FN void find_contacts_between_anchors() {
    const Pair& pair = precise.pair;
    if (pair.is_point(0) || pair.is_point(1)) return;
    if (contacts.count && max(pair.curve[0].extent, pair.curve[1].extent) <= pair.tol)
      return;  // all is at one spot
    walk.start(0, pair.curve[0]);
    walk.start(1, pair.curve[1]);
    precise.gave_up |= !walk.run(pair.tol + pair.noise, kMostHalvings,
                                 [&](const AnyPiece& a, const AnyPiece& b) { return visit(a, b); });
  }

  // How far one can go along the curves from a touch before their gap changes by the rounding.
  GPULIN_OUTLINE Place touch_error(Place p, const Jet& a, const Jet& b) const {
    const double pace = dot(a.first, b.first) / dot(b.first, b.first);  // dt/ds
    const auto gap_at = [&](double h) {
      const double t = mad(pace, h, p.u[1]), reach = kReachFactor * abs(pace * h) + kLeastReach;
      return precise.foot(1, precise.point(0, p.u[0] + h), t, t - reach, t + reach).side;
    };
    const double here = gap_at(0), rounding = precise.pair.rounding;
    double h = kLeastTouchError;
    while (h < 1 && !(min(abs(gap_at(h) - here), abs(gap_at(-h) - here)) > rounding)) h *= 2;
    return {{h, min(h * abs(pace), 1.0)}};
  }

  GPULIN_OUTLINE void record(Event event, Place p, int rank) {
    Pair& pair = precise.pair;
    const Jet a = pair.curve[0].jet(p.u[0]), b = pair.curve[1].jet(p.u[1]);
    if (event == kCross &&
        (rank == kNear || pair.is_point(0) || pair.is_point(1) || pair.parallel(p, a, b)))
      event = kTouch;
    const Place error = is_anchor(rank) ? pair.location_error(a, b)
                        : rank == kRoot ? pair.crossing_error(a, b)
                                        : touch_error(p, a, b);
    pair.record(event, p, error, a.at);
  }

  // A span against itself finds everything twice, and only the copy with s < t is recorded.
  GPULIN_FN void record_contacts() {
    for (int i = 0; i < contacts.count; ++i) {
      const Contact c = contacts[i];
      if (c.in_overlap || (precise.pair.same && c.place.u[0] >= c.place.u[1])) continue;
      record(c.is_touch ? kTouch : kCross, c.place, c.rank);
      record_abreast(c.place);
    }
  }

  GPULIN_FN void record_abreast(Place p) {
    const Pair& pair = precise.pair;
    if (pair.same || pair.tol == pair.rounding || !(pair.is_short(0) || pair.is_short(1))) return;
    Abreast stretch{};
    if (!stretch.find(precise, p)) return;
    const bool backwards = stretch.end[0].u[0] > stretch.end[1].u[0];
    record(kAbreast, stretch.end[backwards], kEnd), record(kAbreast, stretch.end[!backwards], kEnd);
  }

  GPULIN_FN void record_overlaps() {
    for (int i = 0; i < overlaps.count; ++i) {
      const Overlap& o = overlaps[i];
      if (precise.pair.same && o.from.u[0] >= o.least_on_b()) continue;
      const Event event = o.is_graze(precise) ? kGraze : kOverlap;
      record(event, o.from, kEnd), record(event, o.to, kEnd);
    }
  }

  // Writes the events of one pair, and returns their count or an Undecided.
  GPULIN_FN int solve(const Call& call, int row) {
    const Pair& pair = precise.pair;
    if (!precise.load(call, row) || (pair.same && pair.is_point(0))) return 0;
    contacts.clear();
    for (int k = 0; k < 2; ++k) anchors.find(precise, walk, k);
    for (int k = 0; k < 2; ++k) anchors.locate(precise, k, contacts);
    overlaps.find(precise, anchors, contacts);
    find_contacts_between_anchors();
    record_contacts();
    record_overlaps();
    if (overflowed() || pair.count > pair.capacity) return kTooMany;
    return precise.gave_up ? kTooDeep : pair.count;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    *row_of<int>(PairIo::out(call).count, rows.first) = solve(call, rows.first);
  }
};

}  // namespace GPULIN_NAMESPACE::curves
