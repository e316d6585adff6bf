// What the curve steps read and write. gpulin/_curves/records.py has the same names.
#pragma once

#include "plane.h"

namespace GPULIN_NAMESPACE::curves {

struct PairIo {
  GPULIN_SIZES(degree,     // the highest of any span
               capacity);  // how many events a pair can have
  GPULIN_INPUTS(a, b,      // each a SpanHeader, and then degree + 1 of Control
                is_same,   // whether they are one and the same span
                ends,      // bit 2k + e is set if end e of span k is an end of its whole curve
                tolerance);
  GPULIN_OUTPUTS(events,  // [capacity] of EventRecord
                 count);  // of events, or an Undecided
};

enum Event : int {
  kCross,
  kTouch,
  kOverlap,  // comes twice in a row, for the start and the end of the shared stretch
  kGraze,    // likewise, for a stretch that is only the neighbourhood of one touch
  kAbreast,  // likewise, after a contact of a span that is too short to have an overlap of its own
};

// Why a step gave up on a pair. These are negative, since they stand in place of a count.
enum Undecided : int {
  kDoubtful = -1,  // the fast path leaves it to the careful one
  kTooMany = -2,   // there are more events than the capacity
  kTooDeep = -3,   // a subdivision or an iteration reached its limit
};

// A parameter for each of the two curves: u[0] on a, and u[1] on b.
struct Place {
  double u[2];
};

// The place that has the parameter u on curve k, and other_u on the other curve.
GPULIN_FN Place place_from(int k, double u, double other_u) {
  return k ? Place{{other_u, u}} : Place{{u, other_u}};
}

GPULIN_FN double separation(Place p, Place q) {
  return max(abs(q.u[0] - p.u[0]), abs(q.u[1] - p.u[1]));
}

GPULIN_FN bool is_on_both_spans(Place p) {
  return min(p.u[0], p.u[1]) >= 0 && max(p.u[0], p.u[1]) <= 1;
}

// A control point of a rational Bezier span.
struct Control {
  Vec at;
  double weight;
};

// Every field of a record is a double, so that a row of records is an array of doubles.
struct SpanHeader {
  double degree;
  double rounding;  // how far the rounding of its data may have moved the span
};

GPULIN_FN const Control* controls_after(const SpanHeader* header) {
  return reinterpret_cast<const Control*>(header + 1);
}

struct EventRecord {
  Place u;
  Place error;  // how far a rounding of the data could move each parameter
  Vec xy;       // in the user's frame
  double code;  // an Event
};

}  // namespace GPULIN_NAMESPACE::curves
