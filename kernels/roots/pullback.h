// The backward pass through the roots: for each coefficient or node c, the sum of weight * dz/dc.
//
// A simple root of F = sum p / q moves by -dF / F'. The step works in double precision without
// scaling, and flags a problem that leaves that range. The twin is gpulin/_roots/tangent.py.
#pragma once

#include "sample.h"

namespace GPULIN_NAMESPACE {

struct PullbackIo : SumIo {
  GPULIN_INPUTS(GPULIN_SUM_INPUTS, values, weights);  // the last two have `degree` slots
  GPULIN_OUTPUTS(sums,  // for the coefficients, and then for the moving nodes
                 is_out_of_range);
};

// K is the coefficients' type over lanes of double, and T their real type in memory.
template <class K, class T>
struct PullbackStep {
  using V = RealOf<K>;
  using X = Complex<V>;
  using Entry = typename Tables<Plain<K>>::Entry;
  Tables<Plain<K>> tables;
  View<X> sums, values, weights;  // as in PullbackIo
  View<X> prefixes, factors;      // of one polynomial: running products, and linear factors
  View<X> shares, slopes;         // of each polynomial; see differentiate()
  View<K> nodes, series;
  bool built = false;

  GPULIN_FN PullbackStep(const Call& call, Arena& arena, Team) : tables(call, arena) {
    const auto& sizes = SumIo::sizes(call);
    const int n = sizes.degree, total = sizes.coefficients, moving = sizes.moving_nodes;
    sums = arena.take<X>(total + moving);
    prefixes = arena.take<X>(total), factors = arena.take<X>(total);
    shares = arena.take<X>(tables.count), slopes = arena.take<X>(tables.count);
    values = arena.take<X>(n), weights = arena.take<X>(n);
    nodes = arena.take<K>(moving), series = arena.take<K>(moving ? total + 1 : 0);
  }

  // Returns F'. Each polynomial leaves its slope, and in `shares` the derivative of F by its value.
  GPULIN_OUTLINE X differentiate(const X& z) const {
    const X one = constant<X>(1);
    X slope = constant<X>(0), inverse_denominator = one, denominator_slope = slope;
    JetEvaluator<K, 0, false> e{};
    for (int i = 0; i < tables.count; ++i) {
      e.polynomial(tables, i, z);
      const V scale = power_of_two(e.part.exponent);
      const X f = e.part.f[0] * scale, df = e.part.f[1] * scale;
      const Role role = tables.spec(i).role;
      slopes[i] = df;
      if (role == kDenominator) {
        inverse_denominator = one / f, denominator_slope = df;
      } else if (role == kNumerator) {
        shares[i] = inverse_denominator,
        shares[i - 1] = -(f * inverse_denominator) * inverse_denominator;
        slope = mad(df, inverse_denominator, mad(denominator_slope, shares[i - 1], slope));
      } else {
        shares[i] = one, slope = slope + df;
      }
    }
    return slope;
  }

  // Adds p times each member of polynomial i. The order of the factors is that of evaluate.h.
  GPULIN_OUTLINE void add_members(int i, const X& z, X p) const {
    const TermSpec s = tables.spec(i);
    const View<Entry> entry = tables.entries + s.first;
    const View<X> sum = sums + s.first;
    const K unit = tables.bases[i].unit;
    X q = constant<X>(0);
    switch (scheme_of(s.kind)) {
      case Scheme::kPowers:
        for (int j = 0; j < s.size; ++j) sum[j] = sum[j] + p, p = p * z;
        return;
      case Scheme::kNewton:
      case Scheme::kThreeTerm:
        for (int j = 0; j < s.size; ++j) {
          sum[j] = sum[j] + p;
          q = mad(p, entry[j].node.to(z) * entry[j].slope, q * entry[j].back);
          swap(p, q);
        }
        return;
      case Scheme::kBernstein: {
        const X t = entry[0].node.to(z) * unit, complement = -(entry[s.size - 1].node.to(z) * unit);
        for (int j = 0; j < s.size; ++j) prefixes[j] = p, p = p * t;
        q = constant<X>(1);
        for (int j = s.size - 1; j >= 0; --j)
          sum[j] = mad(prefixes[j], q, sum[j]), q = q * complement;
        return;
      }
      case Scheme::kBarycentric:
        for (int node = 0, at = 0; node < s.nodes; at += tables.data_at(s, node++)) {
          for (int l = 0; l < tables.data_at(s, node); ++l) {
            prefixes[at + l] = q = l ? mad(p, entry[at + l].slope, q) : p;
            factors[at + l] = entry[at].node.to(z) * unit;
            p = p * factors[at + l];
          }
        }
        q = constant<X>(1);
        for (int node = s.nodes - 1, end = s.size; node >= 0; end -= tables.data_at(s, node--)) {
          for (int data = tables.data_at(s, node), l = 0; l < data; ++l) {
            sum[end - data + l] = mad(prefixes[end - 1 - l], q, sum[end - data + l]);
            q = q * factors[end - 1 - l];
          }
        }
    }
  }

  // Adds p times the derivative of polynomial i by each end of its domain, or each Newton node.
  GPULIN_OUTLINE void add_nodes(int i, const X& z, X p, View<K> node, View<X> sum) const {
    const TermSpec s = tables.spec(i);
    switch (scheme_of(s.kind)) {
      case Scheme::kPowers:
      case Scheme::kBarycentric:  // see set_interpolation_nodes()
        return;
      case Scheme::kNewton: {  // a node is a factor of all the later members
        const View<K> c = tables.coef + s.first;
        p = p * power_of_two(tables.heads[i].exponent);
        for (int j = 0; j < s.nodes; ++j) prefixes[j] = p, p = p * (z - node[j]);
        X tail(c[s.nodes]);
        for (int j = s.nodes - 1; j >= 0; --j)
          sum[j] = sum[j] - prefixes[j] * tail, tail = mad(tail, z - node[j], c[j]);
        return;
      }
      case Scheme::kThreeTerm:
      case Scheme::kBernstein:
        p = p * slopes[i] * (constant<K>(1) / (node[1] - node[0]));
        sum[0] = mad(p, z - node[1], sum[0]), sum[1] = sum[1] - p * (z - node[0]);
    }
  }

  // Moving an interpolation node by d has the effect of subtracting, from each datum at that node,
  // d times the next derivative. The highest of those derivatives is not among the data. It comes
  // from the partial fractions of the interpolant over the product of all its factors.
  GPULIN_OUTLINE void set_interpolation_nodes(int i, View<X> sum) const {
    const TermSpec s = tables.spec(i);
    const View<Entry> entry = tables.entries + s.first;
    const View<K> c = tables.coef + s.first;
    const K unit = tables.bases[i].unit, zero = constant<K>(0), one = constant<K>(1);
    for (int k = 0, at = 0; k < s.nodes; at += tables.data_at(s, k++)) {
      const int data = tables.data_at(s, k);
      for (int l = 0; l <= data; ++l) series[l] = l ? zero : one;
      K next = zero;
      for (int m = 0, from = 0; m < s.nodes; from += tables.data_at(s, m++)) {
        if (m == k) continue;
        const K inverse = one / (entry[from].node.to(entry[at].node) * unit);
        K fraction = zero;
        for (int l = 0; l < tables.data_at(s, m); ++l) {
          for (int j = 0; j <= l; ++j)
            fraction = mad(c[from + j], entry[from + l - j].slope, fraction);
          fraction = fraction * inverse;
          for (int j = 1; j <= data; ++j) series[j] = series[j] - series[j - 1] * inverse;
        }
        next = next + fraction;
      }
      for (int l = 0; l < data; ++l) next = next - c[at + l] * series[data - l];
      X total = constant<X>(0);
      for (int l = data - 1; l >= 0; next = c[at + l--])
        total = mad(sums[s.first + at + l], next * constant<V>(l + 1), total);
      sum[k] = -(total * unit) * power_of_two(tables.heads[i].exponent);
    }
  }

  // Calls visit(i, at) for each polynomial, with the place of its first node among them all.
  template <class F>
  GPULIN_FN void with_nodes(const Call& call, F visit) const {
    for (int i = 0, at = 0; at < SumIo::sizes(call).moving_nodes; at += tables.spec(i++).nodes)
      visit(i, at);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const auto& sizes = SumIo::sizes(call);
    const int n = sizes.degree, total = sizes.coefficients, all = total + sizes.moving_nodes;
    // Tuned: a slope within this factor of 1 leaves about 400 bits of range for the weights and the
    // members. Other problems go to the slower twin.
    constexpr double kSlopeRange = 0x1p600;
    const X zero = constant<X>(0);
    load_sum<K, T>(tables, call, rows, built);
    const Cursor<V, T> from_values(PullbackIo::in(call).values, rows),
        from_weights(PullbackIo::in(call).weights, rows);
    for (int k = 0; k < n; ++k)
      values[k] = from_values.template get<X>(k), weights[k] = from_weights.template get<X>(k);
    for (int j = 0; j < all; ++j) sums[j] = zero;
    const Cursor<V, double> parameters(PullbackIo::in(call).parameters, rows);
    with_nodes(call, [&](int i, int at) {
      for (int j = 0; j < tables.spec(i).nodes; ++j)
        nodes[at + j] = parameters.template get<K>(tables.spec(i).parameters + j);
    });

    MaskOf<V> has_simple_root = false, in_range = tables.in_range;
    for (int k = 0; k < n; ++k) {
      MaskOf<V> moves = is_finite(values[k]);
      if (k > 0) moves = moves && is_nonzero(values[k] - values[k - 1]);
      if (k + 1 < n) moves = moves && is_nonzero(values[k] - values[k + 1]);
      if (!any(moves)) continue;
      const X z = select(moves, values[k], zero), slope = differentiate(z);
      const V magnitude = rough_abs(slope);
      has_simple_root = has_simple_root || moves,
      in_range =
          in_range && (!moves || (magnitude > V(1 / kSlopeRange) && magnitude < V(kSlopeRange)));
      const X root_weight = -weights[k] / slope;
      for (int i = 0; i < tables.count; ++i)
        add_members(i, z, shares[i] = select(moves, root_weight * shares[i], zero));
      with_nodes(call, [&](int i, int at) {
        add_nodes(i, z, shares[i], nodes + at, sums + (total + at));
      });
    }
    with_nodes(call, [&](int i, int at) {
      if (scheme_of(tables.spec(i).kind) == Scheme::kBarycentric)
        set_interpolation_nodes(i, sums + (total + at));
    });

    for (int i = 0; i < tables.count; ++i) {
      const TermSpec s = tables.spec(i);
      const V scale = power_of_two(tables.bases[i].weight_exponent);
      in_range = in_range && scale > V(0);
      if (!is_weighted(s.kind)) continue;
      for (int j = s.first; j < s.first + s.size; ++j)
        sums[j] = sums[j] * tables.entries[j].back * scale;
    }
    constexpr T kLargestSum = Format<T>::most / 2;  // Tuned: a margin for the error of rough_abs
    const Cursor<V, T> to(PullbackIo::out(call).sums, rows);
    for (int j = 0; j < all; ++j) {
      in_range = in_range && rough_abs(sums[j]) < V(kLargestSum);
      if constexpr (kIsComplex<K>)
        to.put(j, select(has_simple_root, sums[j], zero));
      else
        to.put(j, select(has_simple_root, sums[j].re, V(0)));
    }
    Cursor<V, int>(PullbackIo::out(call).is_out_of_range, rows)
        .put(0, select(has_simple_root && !in_range, V(1), V(0)));
  }
};

// The step for coefficients whose type in memory is Coefficient, over the lanes V.
template <class V, class Coefficient>
struct PullbackOf : PullbackStep<V, Coefficient> {
  using PullbackStep<V, Coefficient>::PullbackStep;
};
template <class V, class T>
struct PullbackOf<V, Complex<T>> : PullbackStep<Complex<V>, T> {
  using PullbackStep<Complex<V>, T>::PullbackStep;
};

}  // namespace GPULIN_NAMESPACE
