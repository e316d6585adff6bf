// The roots that the pattern of zero coefficients gives away: a factor x^k, a Bezier curve that
// starts at 0, a sample that is 0. No relative change of the data moves them, and an iteration
// would only creep towards them, so they are put in place and held there.
#pragma once

#include "../sum/tables.h"

namespace GPULIN_NAMESPACE {

template <class K>
struct KnownZeros {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using Place = Node<Plain<K>>;
  View<Place> places;  // with multiplicity
  V count;
  int most;  // the largest count

  // Calls visit(place, lanes) for each linear factor that polynomial i shows in those lanes.
  template <class F>
  GPULIN_FN static void each_factor(const Tables<Plain<K>>& tables, int i, F visit) {
    const TermSpec s = tables.spec(i);
    const auto run_of_zeros = [&](int first, int step, int length, int node, int node_step) {
      M zero = tables.heads[i].degree >= V(0);
      for (int j = 0; j < length; ++j) {
        zero = zero && !tables.is_present(s.first + first + j * step);
        if (!any(zero)) return;
        visit(tables.entries[s.first + node + j * node_step].node, zero);
      }
    };
    const int n = s.size - 1;
    switch (scheme_of(s.kind)) {
      case Scheme::kPowers:
      case Scheme::kNewton:
        return run_of_zeros(0, 1, n, 0, 1);
      case Scheme::kBernstein:
        return run_of_zeros(0, 1, n, 0, 0), run_of_zeros(n, -1, n, n, 0);
      case Scheme::kBarycentric:
        for (int k = 0, at = 0; k < s.nodes; at += tables.data_at(s, k++))
          run_of_zeros(at, 1, tables.data_at(s, k), at, 0);
        return;
      case Scheme::kThreeTerm:  // its members have no factor in common
        return;
    }
  }

  // The lanes in which every term shows some factor. In the others no zero is known.
  GPULIN_FN static M are_possible(const Tables<Plain<K>>& tables) {
    M in_every_term = true, in_this_term = false;
    each_index(tables.count, [&](auto i) GPULIN_INLINED {
      const TermSpec s = tables.spec(i);
      if (s.role == kDenominator) return;
      const Scheme scheme = scheme_of(s.kind);
      in_this_term = in_this_term || tables.heads[i].degree < V(0);
      GPULIN_FOR_SHAPE (int j = 0; j < s.size; ++j) {
        const bool starts_run = j == 0 || scheme == Scheme::kBarycentric ||
                                (scheme == Scheme::kBernstein && j == s.size - 1);
        if (starts_run && scheme != Scheme::kThreeTerm)
          in_this_term = in_this_term || !tables.is_present(s.first + j);
      }
      if (s.role != kFactor) in_every_term = in_every_term && in_this_term, in_this_term = false;
    });
    return in_every_term;
  }

  GPULIN_FN static V if_equal(const Place& a, const Place& b, M lanes) {
    return select(lanes && !is_nonzero(a.to(b)), V(1), V(0));
  }

  // The order to which every term vanishes at a place, in the lanes `wanted`.
  GPULIN_OUTLINE static V order_at(const Tables<Plain<K>>& tables, const Place& place, M wanted) {
    const V unlimited = constant<V>(-kNothing);
    V least = select(wanted, unlimited, V(0)), order(0);
    for (int i = 0; i < tables.count && any(least > V(0)); ++i) {
      if (tables.spec(i).role == kDenominator) continue;
      order = select(tables.heads[i].degree < V(0), unlimited, order);
      each_factor(tables, i, [&](const Place& factor, M lanes) {
        order = order + if_equal(factor, place, lanes);
      });
      if (tables.spec(i).role != kFactor) least = min(least, order), order = V(0);
    }
    return least;
  }

  GPULIN_OUTLINE void add(const Tables<Plain<K>>& tables, const Place& place, M lanes, V degree) {
    V missing = order_at(tables, place, lanes);
    for (int k = 0; k < most; ++k)
      missing = missing - if_equal(places[k], place, constant<V>(k) < count);
    lanes = missing > V(0) && count < degree;
    most += any(lanes && count == constant<V>(most));
    for (int k = 0; k < most; ++k) {
      const M here = constant<V>(k) >= count;
      places[k] = {select(here, place.hi, places[k].hi), select(here, place.lo, places[k].lo)};
    }
    count = count + select(lanes, V(1), V(0));
  }

  GPULIN_FN void find(const Tables<Plain<K>>& tables, V degree, M wanted) {
    count = V(0), most = 0;
    for (int i = 0; tables.has_zero_coefficient && i < tables.count; ++i)
      if (tables.spec(i).role != kDenominator)
        each_factor(tables, i, [&](const Place& place, M lanes) {
          add(tables, place, lanes && wanted, degree);
        });
  }

  // Puts the known zeros first among the values, each in place of the value nearest to it.
  template <class Value>
  GPULIN_OUTLINE void replace_nearest(View<Value> values, int n, V degree) const {
    for (int k = 0; k < most; ++k) {
      const M known = constant<V>(k) < count;
      const Complex<V> z(places[k].hi);
      V least(FormatOf<V>::most), nearest = constant<V>(k);
      for (int i = k; i < n; ++i) {
        const V distance = rough_abs(values[i].z - z);
        const M closer = known && constant<V>(i) < degree && distance < least;
        least = select(closer, distance, least), nearest = select(closer, constant<V>(i), nearest);
      }
      for (int i = k + 1; i < n; ++i) values[i].copy(nearest == constant<V>(i), values[k]);
      values[k].hold(known, z);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
