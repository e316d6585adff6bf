// Fills the tables of each basis from its parameters. The twin in JAX is gpulin/_bases/.
#pragma once

#include "../core/together.h"
#include "tables.h"

namespace GPULIN_NAMESPACE {

template <class A, class Stored>
struct BasisBuilder {
  using V = typename A::V;
  using K = typename A::K;
  using R = typename A::R;
  using Basis = typename Tables<A>::Basis;
  using Entry = typename Tables<A>::Entry;
  Tables<A>& tables;
  Parameters<A, Stored> parameters;
  Team team;  // each member notes in its own `tables` what it finds out of range

  GPULIN_FN static K number(double x) { return constant<K>(x); }

  // Moves the exponent of x into e.
  GPULIN_FN static void split(K& x, V& e) {
    if constexpr (!A::kExtended) {
      const V shift = exponent_of(rough_abs(x));
      x = x * power_of_two(-shift), e = e + shift;
    }
  }

  GPULIN_FN static R larger(const R& a, const R& b) {
    if constexpr (A::kExtended)
      return a + b;
    else
      return max(a, b);
  }

  // Returns b - a. Float32 nodes that differ only in `lo` keep too few digits, and so count as out
  // of range.
  GPULIN_FN K gap(const Node<A>& a, const Node<A>& b) const {
    const K difference = a.to(b);
    if constexpr (!kHas64Bits<V>)
      tables.bases_in_range = tables.bases_in_range && rough_abs(difference) >= rough_abs(b.lo);
    return difference;
  }

  // x phi[j] = a phi[j + 1] + b phi[j] + c phi[j - 1], on [-1, 1].
  GPULIN_OUTLINE void three_terms(const TermSpec& s, int j, K& a, K& b, K& c) const {
    const int at = s.parameters + 2, n = s.size - 1;
    const K k = number(j), one = number(1);
    b = c = number(0);
    switch (s.kind) {
      case Kind::kChebyshev:
        a = number(j ? 0.5 : 1), c = number(0.5);
        return;
      case Kind::kRecurrence:
        a = parameters[at + j].hi, b = parameters[at + n + j].hi;
        if (j) c = parameters[at + 2 * n + j].hi;
        return;
      case Kind::kLaguerre: {
        const K alpha = parameters[at].hi;
        a = -(k + one), b = k + k + one + alpha, c = -(k + alpha);
        return;
      }
      case Kind::kGegenbauer: {
        const K alpha = parameters[at].hi, twice = (k + alpha) + (k + alpha);
        a = (k + one) / twice, c = ((k - one) + (alpha + alpha)) / twice;
        return;
      }
      case Kind::kJacobi: {
        const K alpha = parameters[at].hi, beta = parameters[at + 1].hi, both = alpha + beta;
        const K t = k + k + both, two = number(2);
        a = two / (t + two), b = (beta - alpha) / (t + two);
        if (!j) return;
        a = a * (k + one) * (k + one + both) / (t + one), b = b * both / t;
        c = two * (k + alpha) * (k + beta) / (t * (t + one));
        return;
      }
      case Kind::kMonomial:
      case Kind::kNewton:
      case Kind::kBernstein:
      case Kind::kLagrange:
      case Kind::kHermite:
        break;
    }
    a = number(0);  // these have no recurrence on a domain, and a = 0 is invalid input
  }

  // A recurrence is stable forwards if its members are orthogonal, which is when each coupling
  // a[j - 1] c[j] is positive (Favard). The classical families cease to be at a parameter of -1, or
  // -1/2 for Gegenbauer's.
  GPULIN_FN void check_stability(const TermSpec& s, const K& coupling) const {
    // Tuned: this near that limit the terms already lose digits. A wider margin sends more problems
    // to refinement.
    constexpr double kMargin = 0.125;
    MaskOf<V> stable = real(coupling) >= abs(imag(coupling));
    const auto require = [&](int k, double limit) {
      stable = stable && real(parameters[s.parameters + 2 + k].hi) >= constant<V>(limit + kMargin);
    };
    switch (s.kind) {
      case Kind::kJacobi:
        require(0, -1), require(1, -1);
        break;
      case Kind::kGegenbauer:
        require(0, -0.5);
        break;
      case Kind::kLaguerre:
        require(0, -1);
        break;
      case Kind::kChebyshev:
      case Kind::kRecurrence:
      case Kind::kMonomial:
      case Kind::kNewton:
      case Kind::kBernstein:
      case Kind::kLagrange:
      case Kind::kHermite:
        break;
    }
    tables.is_stable = tables.is_stable && stable;
  }

  GPULIN_OUTLINE void recurrence(const TermSpec& s, Basis& basis, View<Entry> entry) const {
    const Node<A> lo = parameters[s.parameters], hi = parameters[s.parameters + 1];
    const K half = gap(lo, hi) * number(0.5);
    Node<A> middle{lo.hi + half, number(0)};
    if constexpr (!A::kExtended) {
      middle.hi = two_sum(lo.hi * number(0.5), hi.hi * number(0.5), middle.lo);
      middle.lo = middle.lo + (lo.lo + hi.lo) * number(0.5);
    }
    basis.unit = number(1) / half;
    K last_a = number(0);
    for (int j = 0; j < s.size - 1; ++j) {
      K a, b, c;
      three_terms(s, j, a, b, c);
      if constexpr (!A::kExtended) check_stability(s, last_a * c), last_a = a;
      Node<A> node{middle.hi + b * half, number(0)};
      if constexpr (!A::kExtended) {
        node.hi = two_sum(middle.hi, b * half, node.lo);
        node.lo = node.lo + middle.lo;
      }
      entry[j] = {node, basis.unit / a, j ? -(c / a) : number(0)};
      R reach = rough_magnitude_of(b * half);
      if (j) reach = reach + rough_magnitude_of(c * half) + rough_magnitude_of(c * half);
      basis.spread = larger(basis.spread, reach);
    }
  }

  GPULIN_OUTLINE void bernstein(const TermSpec& s, Basis& basis, View<Entry> entry) const {
    const Node<A> lo = parameters[s.parameters], hi = parameters[s.parameters + 1];
    basis.unit = number(1) / gap(lo, hi);
    K binomial = number(1);
    V e(0);
    for (int j = 0; j < s.size; ++j) {
      entry[j].node = j ? hi : lo;
      entry[j].back = binomial, tables.exponents[s.first + j] = e;
      binomial = binomial * number(s.size - 1 - j) / number(j + 1);
      split(binomial, e);
    }
  }

  GPULIN_OUTLINE void place_nodes(const TermSpec& s, Basis& basis, View<Entry> entry) const {
    R width = constant<R>(0);
    for (int i = 0, at = 0; i < s.nodes; at += tables.data_at(s, i++)) {
      const Node<A> node = parameters[s.parameters + i];
      for (int l = 0; l < tables.data_at(s, i); ++l) entry[at + l].node = node;
      width = larger(width, rough_magnitude_of(entry[0].node.to(node)));
    }
    if (s.kind == Kind::kHermite) basis.spread = width;
    if constexpr (!A::kExtended) {
      // Derived: an interval of length 4 has capacity 1, so products of the factors stay near 1.
      constexpr int kScaledWidth = 4;
      if (s.nodes > 1) basis.unit = K(unit_scale(width) * V(kScaledWidth));
    }
  }

  // The weight of node i is 1 / prod (node i - node m)^count[m]. For a Hermite node, the slopes
  // are the Taylor coefficients there of the reciprocal of that product, divided by its value.
  // This alone costs n^2, so the team shares it.
  GPULIN_OUTLINE void weigh_nodes(const TermSpec& s, const Basis& basis, View<Entry> entry) const {
    team.sync();  // all see the nodes
    for (int i = 0, at = 0, own = team.rank; i < s.nodes; at += tables.data_at(s, i++)) {
      if (i != own) continue;
      own += team.size;
      stop_if_interrupted();
      const int data = tables.data_at(s, i);
      const Node<A> node = entry[at].node;
      K product = number(1);
      V e(0);
      for (int m = 0; m < s.size; ++m) {
        if (m >= at && m < at + data) continue;
        const K factor = gap(entry[m].node, node) * basis.unit;
        product = product * factor;
        split(product, e);
        if (data == 1) continue;
        const K inverse = -(number(1) / factor);  // divides the series by 1 + d / factor
        for (int l = 1; l < data; ++l)
          entry[at + l].slope =
              mad(l > 1 ? entry[at + l - 1].slope : number(1), inverse, entry[at + l].slope);
      }
      entry[at].slope = number(1);
      for (int l = 0; l < data; ++l) {
        entry[at + l].back = number(1) / product, tables.exponents[s.first + at + l] = -e;
        product = product * number(l + 1) * basis.unit;
        split(product, e);
      }
    }
    team.sync();  // all see the weights
  }

  // Gives all the weights one exponent.
  GPULIN_FN void align_weights(const TermSpec& s, Basis& basis, View<Entry> entry) const {
    if constexpr (!A::kExtended) {
      const View<V> exponents = tables.exponents + s.first;
      V highest = exponents[0];
      for (int j = 1; j < s.size; ++j) highest = max(highest, exponents[j]);
      for (int j = 0; j < s.size; ++j) {
        entry[j].back = entry[j].back * power_of_two(exponents[j] - highest);
        tables.bases_in_range = tables.bases_in_range && is_nonzero(entry[j].back);
      }
      basis.weight_exponent = highest;
    }
  }

  // All of polynomial i's tables, but for the weights of an interpolant.
  template <class I>
  GPULIN_FN void lay_out(I i, Basis& basis, View<Entry> entry) const {
    const TermSpec s = tables.spec(i);
    const K zero = number(0);
    basis = {number(1), constant<R>(0), V(0)};
    for (int j = 0; j < s.size; ++j) entry[j] = {{zero, zero}, zero, zero};
    switch (scheme_of(s.kind)) {
      case Scheme::kPowers:
        break;
      case Scheme::kNewton:
        for (int j = 0; j < s.nodes; ++j)
          entry[j] = {parameters[s.parameters + j], number(1), zero};
        break;
      case Scheme::kThreeTerm:
        if constexpr (kMayHave<I, Scheme::kThreeTerm>) recurrence(s, basis, entry);
        break;
      case Scheme::kBernstein:
        if constexpr (kMayHave<I, Scheme::kBernstein>) bernstein(s, basis, entry);
        break;
      case Scheme::kBarycentric:
        if constexpr (kMayHave<I, Scheme::kBarycentric>) place_nodes(s, basis, entry);
        break;
    }
  }

  GPULIN_OUTLINE void build() const {
    tables.bases_in_range = tables.is_stable = true;
    each_index(tables.count, [&](auto i) GPULIN_INLINED {
      const TermSpec s = tables.spec(i);
      Basis& basis = tables.bases[i];
      const View<Entry> entry = tables.entries + s.first;
      if (team.rank == 0) lay_out(i, basis, entry);
      if constexpr (kMayHave<decltype(i), Scheme::kBarycentric>)
        if (scheme_of(s.kind) == Scheme::kBarycentric) weigh_nodes(s, basis, entry);
      if (team.rank || scheme_of(s.kind) == Scheme::kPowers) return;
      if (is_weighted(s.kind) && !tables.aligns_late) align_weights(s, basis, entry);
      MaskOf<V> sound = tables.is_sound(basis.unit);
      for (int j = 0; j < s.nodes; ++j)
        sound = sound && tables.is_sound(parameters[s.parameters + j].hi);
      for (int j = 0; j < s.size; ++j)
        sound = sound && tables.is_sound(entry[j].node.hi) && tables.is_sound(entry[j].slope) &&
                tables.is_sound(entry[j].back);
      tables.bases_in_range = tables.bases_in_range && sound;
    });
  }
};

template <class Stored, class A>
GPULIN_FN void build_bases(Tables<A>& tables, const Call& call, Rows rows, Team team = alone()) {
  BasisBuilder<A, Stored>{tables, {{SumIo::in(call).parameters, rows}}, team}.build();
}

// Loads a group of sums, whose coefficients are stored as T.
// Bases that the whole batch shares are built once, and `built` remembers that.
template <class Stored, class T, class A>
GPULIN_FN void load_sum(Tables<A>& tables, const Call& call, Rows rows, bool& built) {
  if (!built) build_bases<Stored>(tables, call, rows);
  built = shares_bases(call);
  tables.template load_coefficients<Stored, T>(SumIo::in(call).coefficients, rows);
}

}  // namespace GPULIN_NAMESPACE
