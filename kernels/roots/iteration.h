// The iteration on any sum: usual.h, and also the zeros that need not be sought, and raised
// degrees.
#pragma once
#include "known_zeros.h"
#include "raised.h"
#include "usual.h"

namespace GPULIN_NAMESPACE {

template <class K>
struct Iteration : UsualIteration<K> {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  template <class Other>
  using In = Iteration<Other>;
  using Usual = UsualIteration<K>;
  using Usual::degree, Usual::n, Usual::start, Usual::tables, Usual::values;
  static constexpr bool kHasKnownZeros = true;

  KnownZeros<K> known;
  RaisedDegrees<K> raised;

  GPULIN_FN Iteration(const Call& call, Arena& arena) : Usual(call, arena), raised(call, arena) {
    known.places = arena.take<typename KnownZeros<K>::Place>(n);
  }

  GPULIN_FN void place_known_zeros() const { known.replace_nearest(values, n, degree); }

  // Returns the lanes that plain arithmetic can handle. T is the type of the numbers in memory.
  template <class T>
  GPULIN_FN M load(const Call& call, Rows rows) {
    const M in_range = this->template load_any<T>(call, rows);
    known.find(tables, degree, in_range);
    return in_range;
  }

  GPULIN_OUTLINE Triage<V> triage(M wanted) {
    const M is_faint = wanted && this->has_faint_leading();
    if (!any(is_faint)) return {wanted, false};
    raised.lower(tables, n, is_faint);
    const V lower = tables.degree();
    const M is_lowered = is_faint && lower < degree && lower >= known.count;
    degree = select(is_lowered, lower, degree);
    return {(wanted && !is_faint) || is_lowered, is_lowered};
  }

  GPULIN_FN void start(const Call& call, M wanted, M guessed) const {
    start(call, degree, wanted, guessed);
    place_known_zeros();
  }
};

}  // namespace GPULIN_NAMESPACE
