// The overlaps of a pair: the stretches on which the curves run together from anchor to anchor.
#pragma once

#include "anchors.h"

namespace GPULIN_NAMESPACE::curves {

// from.u[0] < to.u[0]. Curve b may run either way.
struct Overlap {
  // Tuned: a sample this many tolerances from curve b says nothing about how the curves part, and
  // the overlap then stands.
  static constexpr int kStraySample = 2;
  // Tuned: curves that would part by this many tolerances only graze. A lower value reports more
  // short overlaps of inexact data as touches, and a higher one more touches as overlaps.
  static constexpr int kPartedTolerances = 64;
  // Tuned: a stretch that is this many times shorter than the curves is more likely a graze, so it
  // has to part by only kPartedTolerances roundings, and at least by kLeastParted tolerances.
  static constexpr int kVeryShort = 128, kLeastParted = 2;

  Place from, to;

  GPULIN_FN double least_on_b() const { return min(from.u[1], to.u[1]); }
  GPULIN_FN double most_on_b() const { return max(from.u[1], to.u[1]); }

  // Whether the pieces meet only in this overlap. That holds if both are graphs over one axis and
  // share a point of the overlap.
  GPULIN_OUTLINE bool covers(PreciseDistance& precise, const AnyPiece& a, const AnyPiece& b) const {
    const bool along = to.u[1] > from.u[1];
    const double a_lo = max(a.bounds.lo, from.u[0]), a_hi = min(a.bounds.hi, to.u[0]);
    const double b_lo = max(b.bounds.lo, least_on_b()), b_hi = min(b.bounds.hi, most_on_b());
    if (a_lo > a_hi || b_lo > b_hi) return false;
    const double sign = along ? 1 : -1;
    const Vec axis = a.chord() * b.size() + b.chord() * (sign * a.size());
    if (!a.advances(axis) || !b.advances(axis * sign)) return false;
    if (a.holds(from.u[0]) && b.holds(from.u[1])) return true;
    if (a.holds(to.u[0]) && b.holds(to.u[1])) return true;
    // Otherwise the overlap can enter this rectangle of parameters through one of two sides.
    const double b_entry = along ? b_lo : b_hi;
    const Foot on_b = precise.foot(1, precise.point(0, a_lo), b_entry, b_lo, b_hi);
    if (on_b.distance <= precise.pair.tol) return precise.joined(from, {{a_lo, on_b.u}});
    const Foot on_a = precise.foot(0, precise.point(1, b_entry), a_lo, a_lo, a_hi);
    return on_a.distance <= precise.pair.tol && precise.joined(from, {{on_a.u, b_entry}});
  }

  // The curves at the three quarter points of the stretch.
  struct Quarters {
    Vec at[3];      // on a
    double gap[3];  // the signed distance from b
  };

  GPULIN_FN bool sample(const PreciseDistance& precise, Quarters& quarters) const {
    for (int i = 0; i < 3; ++i) {
      const double f = (i + 1) / 4.0;
      const FineVec target = precise.point(0, between(from.u[0], to.u[0], f));
      const Foot foot =
          precise.foot(1, target, between(from.u[1], to.u[1], f), least_on_b(), most_on_b());
      if (!(foot.distance <= kStraySample * precise.pair.tol)) return false;
      quarters.gap[i] = foot.side, quarters.at[i] = target.rounded();
    }
    return true;
  }

  // How many times the middle half of the stretch fits into the smaller curve.
  GPULIN_FN double shortness(const Pair& pair, const Quarters& q) const {
    const double chord = length(pair.curve[0].jet(to.u[0]).at - pair.curve[0].jet(from.u[0]).at);
    const double middle_half = length(q.at[1] - q.at[0]) + length(q.at[2] - q.at[1]);
    return pair.smaller_extent() / max(chord / 2, middle_half);
  }

  // Whether the curves only stay together because the stretch is short: at the rate at which they
  // part, they would be far apart over the length of the smaller one.
  GPULIN_OUTLINE bool is_graze(const PreciseDistance& precise) const {
    const Pair& pair = precise.pair;
    Quarters q;
    if (!sample(precise, q)) return false;
    const double ratio = shortness(pair, q);
    const double gap_noise = pair.noise * pair.noise;  // of twice the precision
    const double slope = max(abs(q.gap[2] - q.gap[0]) - gap_noise, 0.0);
    const double bend = max(abs(q.gap[2] - 2 * q.gap[1] + q.gap[0]) - gap_noise, 0.0);
    const double far = ratio > kVeryShort
                           ? max(kPartedTolerances * pair.rounding, kLeastParted * pair.tol)
                           : kPartedTolerances * pair.tol;
    return (slope + bend * ratio) * ratio > far;
  }
};

// The stretch on which a short span runs beside the other, from one foot to another. All its
// anchors are at one spot and make one contact, so only a chain of such stretches can be an
// overlap.
struct Abreast {
  // Tuned: the tangent of the widest angle between the two. A wider one finds overlaps of rougher
  // copies, and more stretches at crossings, which are then thrown away.
  static constexpr double kWidestAngle = 0.5;
  // Tuned: a smaller share of the short span is a sliver, whose ends rounding may put out of order.
  static constexpr double kLeastShare = 0x1p-10;

  Place end[2];

  // Whether the spans have such a stretch at their contact p.
  GPULIN_OUTLINE bool find(PreciseDistance& precise, Place p) {
    const Pair& pair = precise.pair;
    const int k = pair.curve[1].extent < pair.curve[0].extent, other = 1 - k;
    const double near = pair.is_short(other) ? 0.5 : p.u[other];
    const Vec way = pair.curve[k].end(1) - pair.curve[k].end(0);
    const Vec beside = pair.curve[other].heading(near, pair.curve[other].jet(near), pair.noise);
    if (!(abs(cross(way, beside)) < kWidestAngle * abs(dot(way, beside)))) return false;
    const bool along = dot(way, beside) > 0;
    for (int e = 0; e < 2; ++e) {
      const double last = along == bool(e);  // where the other span stops, on this side
      Foot foot = precise.foot(other, precise.point(k, e), near, 0, 1);
      end[e] = place_from(k, e, foot.u);
      if (abs(foot.u - last) <= PreciseDistance::kSameParameter) {
        foot = precise.foot(k, precise.point(other, last), e, 0, 1);
        end[e] = place_from(k, foot.u, last);
      }
      if (!(foot.distance <= pair.tol)) return false;
    }
    const double run = end[1].u[other] - end[0].u[other];
    if (!(end[1].u[k] - end[0].u[k] > kLeastShare && (along ? run : -run) > 0)) return false;
    const bool backwards = end[0].u[0] > end[1].u[0];
    return precise.joined(end[backwards], end[!backwards]);  // the spans may bulge apart
  }
};

struct OverlapList {
  View<Overlap> entries;
  int capacity, count;
  bool overflowed;

  GPULIN_FN OverlapList(Arena& arena, int capacity)
      : entries(arena.take<Overlap>(capacity)), capacity(capacity) {}

  GPULIN_FN const Overlap& operator[](int i) const { return entries[i]; }

  // Tries every two contacts, which so far are all at anchors, and marks those that are joined.
  GPULIN_OUTLINE void find(PreciseDistance& precise, const Anchors& anchors,
                           ContactList& contacts) {
    count = 0, overflowed = false;
    for (int i = 0; i < contacts.count; ++i) {
      for (int j = 0; j < contacts.count; ++j) {
        const Place p = contacts[i].place, q = contacts[j].place;
        if (p.u[0] >= q.u[0] || !anchors.travels(precise, 0, p.u[0], q.u[0]) ||
            !anchors.travels(precise, 1, p.u[1], q.u[1]) || !precise.joined(p, q))
          continue;
        overflowed |= count == capacity;
        if (!overflowed) entries[count++] = {p, q};
        contacts[i].in_overlap = contacts[j].in_overlap = true;
      }
    }
  }

  GPULIN_FN bool cover(PreciseDistance& precise, const AnyPiece& a, const AnyPiece& b) const {
    for (int i = 0; i < count; ++i)
      if (entries[i].covers(precise, a, b)) return true;
    return false;
  }
};

}  // namespace GPULIN_NAMESPACE::curves
