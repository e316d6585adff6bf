// The contacts of a pair: one place for each connected stretch on which the curves meet.
#pragma once

#include "distance.h"

namespace GPULIN_NAMESPACE::curves {

// How a place within the tolerance was found. Of places that are joined, the one of the highest
// rank stands for all. Where anchors of both curves meet, their ranks add up, so the values leave
// room for two cusps below one end.
enum Rank : int {
  kNear = 0,     // the curves are merely close there
  kRoot = 1,     // the signed distance changes sign
  kTangent = 2,  // the signed distance has an extremum
  kCusp = 4,     // a curve stops there
  kEnd = 16,     // a span ends there
  kLast = 64,    // its whole curve does
};

GPULIN_FN bool is_anchor(int rank) { return rank >= kCusp; }
GPULIN_FN bool has_cusp(int rank) { return rank % kEnd >= kCusp; }

struct Contact {
  Place place;
  double distance;
  int rank;
  bool is_touch, in_overlap;

  // The other's place is taken if it has a higher rank, or the same and is no further apart.
  GPULIN_FN void absorb(const Contact& other) {
    if (other.rank > rank || (other.rank == rank && other.distance <= distance))
      place = other.place, rank = other.rank, distance = other.distance;
    is_touch |= other.is_touch, in_overlap |= other.in_overlap;
  }
};

struct ContactList {
  View<Contact> entries;
  int capacity, count;
  bool overflowed;

  GPULIN_FN ContactList(Arena& arena, int capacity)
      : entries(arena.take<Contact>(capacity)), capacity(capacity) {}

  GPULIN_FN Contact& operator[](int i) const { return entries[i]; }
  GPULIN_FN void clear() { count = 0, overflowed = false; }

  // Adds a place, which absorbs the contacts that it is joined to. An anchor absorbs only those at
  // its own spot, since two joined anchors bound an overlap. The ends of overlaps stay in the list,
  // and a place that is joined to one is dropped.
  GPULIN_OUTLINE void add(PreciseDistance& precise, Place p, int rank, double distance) {
    if (!is_on_both_spans(p)) return;
    Contact added{p, distance, rank, rank == kTangent || has_cusp(rank), false};
    int kept = 0;
    for (int i = 0; i < count; ++i) {
      const Contact old = entries[i];
      const Place q = old.place;
      const bool is_same =
          is_anchor(rank) ? precise.stays(0, p.u[0], q.u[0]) && precise.stays(1, p.u[1], q.u[1])
                          : !(old.in_overlap && added.in_overlap) && precise.joined(p, q);
      if (!is_same || old.in_overlap) entries[kept++] = old;
      if (is_same) added.absorb(old);
    }
    count = kept;
    if (added.in_overlap) return;
    overflowed |= kept == capacity;
    if (!overflowed) entries[count++] = added;
  }
};

}  // namespace GPULIN_NAMESPACE::curves
