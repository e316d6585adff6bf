// Tests the eigenvalues of one problem against its given coefficients, a few points at a time.
//
// The test is entry by entry. A norm would pass a value without a correct digit, wherever the rows
// or the unknowns have different units, or one entry is huge.
#pragma once

#include "null_space.h"
#include "null_vectors.h"
#include "spectrum.h"

namespace GPULIN_NAMESPACE {

constexpr double kEps = Format<double>::eps;

// Tuned: a margin for the terms of second order, and the eps by which the test itself can err. With
// these the estimate covers nearly every true error, and more would only make it less useful.
GPULIN_FN double first_order_error(const Eigenvalue& e, double eps) {
  constexpr double kMargin = 2, kNoise = 2;
  if (e.is_structural) return 0;
  const double error = kMargin * (e.defect + kNoise * eps) * e.sensitivity + eps * rough_abs(e.z);
  return error <= Format<double>::most ? error : Format<double>::most;
}

// What P is like at a point that need not be an eigenvalue.
struct Sounding {
  Complex<double> x;
  double defect;  // as for an eigenvalue
  double level;   // of |det P|
};

template <class K, class V>
struct Measurer {
  using C = Complex<V>;
  using Z = Complex<double>;
  using M = MaskOf<V>;
  using Projection = typename GivenCoefficients<K, V>::Projection;
  static constexpr int kWidth = Lanes<V>::width;

  // The values in the lanes. Spare lanes repeat the last.
  struct Group {
    int index[kWidth];
    int count = 0;
    GPULIN_FN int operator[](int l) const { return index[min(l, count - 1)]; }
  };

  MatrixPolynomial<K> p;
  NullVectors<K, V> null;
  NullSpace space;
  Spectrum list;
  int m;
  Matrix<Z> rights, lefts;  // a unit vector for each slot, in the given units and the new order
  View<C> spare;
  double tolerance;
  bool is_careful = false;  // whether P is balanced anew at every point
  SeriesLevels::Range range;
  bool has_range;

  GPULIN_FN Measurer(const Call& call, Arena& arena)
      : p(call, arena), null(call, arena), space(p.m, arena), list(p.n, arena), m(p.m) {
    rights = arena.matrix<Z>(p.n, m), lefts = arena.matrix<Z>(p.n, m), spare = arena.take<C>(m);
    tolerance = widen(bit_cast<float>(MatrixIo::sizes(call).tolerance));
  }

  GPULIN_OUTLINE Status load(const Call& call, int row) {
    list.clear(), has_range = false;
    const Status status = p.load(call, row);
    if (status == kSingular)
      for (int i = 0; i < m; ++i)
        p.levels.row[i] = p.levels.column[i] = p.levels.balancer.depth[i] = 0;
    return status == kInvalidInput || !null.given.load(call, row, p) ? kInvalidInput : status;
  }

  GPULIN_FN const SeriesLevels::Range& scales() {
    if (!has_range) range = p.levels.range(p.is_monomial), has_range = true;
    return range;
  }

  // What the error of z is relative to. A value far below the smallest corner comes from a
  // cancellation, and is no better than that. scales() must have been called.
  GPULIN_FN double resolution(Z z) const {
    return max(p.size_of(z), power_of_two(range.low)) * p.width;
  }

  GPULIN_FN V size_of(C x) const {
    if (p.is_monomial) return rough_abs(x);
    return max(rough_abs(x - in_all_lanes<V>(p.centre)), V(p.width));
  }

  // Near a node, m eigenvalues can lie within a few roundings of x, and they cannot all be the
  // nearest number. Tuned: so a value is judged as if each member had changed by this share of
  // |x f'|. More passes less accurate values.
  static constexpr double kSteepness = 1.0 / 32;

  GPULIN_FN void evaluate(C x, bool is_probe) {
    const V level =
        select(is_nonzero(x) || M(!p.is_monomial), exponent_of(size_of(x)), V(p.levels.scale));
    null.given.evaluate(x, level, is_probe || p.is_monomial ? 0 : kSteepness);
  }

  GPULIN_FN static M is_extreme(C x) { return !is_nonzero(x) || !is_finite(x); }

  // Forms P(x), balanced. At 0 and at infinity whole rows of W can vanish, so the balancing is that
  // of a point which no eigenvalue should lie beyond.
  GPULIN_OUTLINE void form(C x, bool is_probe) {
    // Tuned: the first balancing serves until the members have changed by so many bits. A poor one
    // costs digits in the vectors, but half as many in the test. Where there are zeros, as in a
    // companion matrix, the change can add up from row to row.
    constexpr double kBitsInReach = 16;
    const V drift = rough_log2(size_of(x)) - V(p.levels.scale + rough_log2(p.width));
    const M is_far = abs(drift) * constant<V>(p.levels.is_dense ? p.degree : p.n) > V(kBitsInReach);
    const M wanted = M(is_careful) || is_far || is_extreme(x);
    if (any(is_extreme(x))) {
      constexpr double kBesideZero = 0x1p-20;  // Tuned: of the width, for the other bases
      const double low = p.is_monomial ? power_of_two(scales().low) : kBesideZero * p.width;
      const V stand_in = select(is_finite(x), V(low), V(power_of_two(scales().high)));
      evaluate(select(is_extreme(x), C(stand_in), x), is_probe), null.form();
      null.choose_factors(p.levels.balancer, wanted);
      evaluate(x, is_probe), null.form();
    } else {
      evaluate(x, is_probe), null.form();
      null.choose_factors(p.levels.balancer, wanted);
    }
    if (any(wanted)) null.apply_factors();
  }

  GPULIN_FN void factor(C x, bool is_probe) { form(x, is_probe), null.factors.factor(); }

  GPULIN_FN static V ratio(V above, V below) { return select(above == V(0), above, above / below); }

  // An exactly singular matrix needs no change. Its vectors can lie in different diagonal blocks,
  // and would then give 0 / 0.
  GPULIN_FN Projection test(C x, bool is_probe) {
    constexpr int kCarefulRounds = 4;  // Tuned: on pencils with several Jordan chains
    factor(x, is_probe), null.find(is_careful ? kCarefulRounds : 1);
    Projection found = project();
    found.value =
        select(null.factors.has_zero_pivot() && M(is_careful), constant<C>(0), found.value);
    return found;
  }

  GPULIN_OUTLINE void probe(View<Sounding> probes, int count) {
    for (int first = 0; first < count; first += kWidth) {
      C x = constant<C>(0);
      for (int l = 0; l < kWidth; ++l) set_lane(x, l, probes[min(first + l, count - 1)].x);
      const Projection found = test(x, true);
      const V defect = ratio(modulus(found.value), found.size), level = null.determinant_level();
      for (int l = 0; l < min(kWidth, count - first); ++l)
        probes[first + l].defect = lane(defect, l), probes[first + l].level = lane(level, l);
    }
  }

  GPULIN_FN C points(const Group& group) const {
    C x = constant<C>(0);
    for (int l = 0; l < kWidth; ++l) set_lane(x, l, list[group[l]].z);
    return x;
  }

  GPULIN_OUTLINE void record(const Group& group, const Projection& found) const {
    // Tuned: what an error of this many eps in the point itself causes is not held against it. Less
    // fails the nearest representable number, and more passes less accurate values.
    constexpr double kPointRoundings = 2;
    const V unit = null.given.unit, value = rough_abs(found.value), slope = rough_abs(found.slope);
    const V rounding = rough_abs(points(group)) / unit * V(kPointRoundings * kEps) * slope;
    const V defect = ratio(value, found.size), sensitivity = found.size / slope * unit;
    const V excess = ratio(select(value <= rounding, V(0), value - rounding), found.size);
    const C step = -(found.value / found.slope) * unit;
    for (int l = 0; l < group.count; ++l) {
      Eigenvalue& e = list[group[l]];
      e.step = lane(step, l), e.sensitivity = lane(sensitivity, l), e.is_measured = true,
      e.has_zero_pivot = false;
      e.defect = lane(defect, l), e.excess = e.is_structural ? 0 : lane(excess, l);
    }
  }

  // Stores z times the factors as a unit vector, whose largest entry is real and positive. Returns
  // its length before that.
  GPULIN_OUTLINE V store(const Group& group, View<C> z, View<double> factors, Matrix<Z> to) const {
    for (int i = 0; i < m; ++i) spare[i] = z[i] * V(factors[i]);
    const V length = norm_of(spare, m), inverse = V(1) / length;
    C largest = constant<C>(0);
    for (int i = 0; i < m; ++i) {
      spare[i] = spare[i] * inverse;
      largest = select(square(spare[i]) > square(largest), spare[i], largest);
    }
    const V scale = V(1) / sqrt(square(largest));
    for (int i = 0; i < m; ++i) {
      const C x = spare[i];
      const C turned{x.re * largest.re + x.im * largest.im, x.im * largest.re - x.re * largest.im};
      for (int l = 0; l < group.count; ++l) to(list[group[l]].slot, i) = lane(turned * scale, l);
    }
    return length;
  }

  // Keeps the vectors u and v, and their measures in the given units. `spare` must hold P v.
  GPULIN_OUTLINE void keep_vectors(const Group& group, const Projection& found) const {
    const auto& given = null.given;
    for (int i = 0; i < m; ++i) spare[i] = spare[i] * V(1 / given.row_factor[i]);
    const V residual = norm_of(spare, m), size = given.given_size();
    const V right = store(group, null.v, given.column_factor, rights);
    const V left = store(group, null.u, given.row_factor, lefts);
    const C x = points(group);
    const V distance = select(is_nonzero(x), modulus(x), V(1)) / given.unit;
    const V backward_error = ratio(residual / right, size);
    const V condition =
        select(size > V(0), size, V(1)) * right * left / (modulus(found.slope) * distance);
    for (int l = 0; l < group.count; ++l) {
      Eigenvalue& e = list[group[l]];
      e.backward_error = lane(backward_error, l), e.condition = lane(condition, l);
    }
  }

  GPULIN_OUTLINE void recall_vectors(const Group& group) const {
    for (int i = 0; i < m; ++i) {
      C &v = null.v[i], &u = null.u[i];
      for (int l = 0; l < kWidth; ++l)
        set_lane(v, l, rights(list[group[l]].slot, i)),
            set_lane(u, l, lefts(list[group[l]].slot, i));
      v = v * V(1 / null.given.column_factor[i]), u = u * V(1 / null.given.row_factor[i]);
    }
  }

  GPULIN_FN Projection project() const { return null.given.project(null.u, null.v, spare); }

  GPULIN_OUTLINE void measure(const Group& group) {
    const Projection found = test(points(group), false);
    record(group, found), keep_vectors(group, found);
    if (!is_careful) return;
    const M is_exact = null.factors.has_zero_pivot();
    for (int l = 0; l < group.count; ++l) list[group[l]].has_zero_pivot = lane(is_exact, l);
  }

  // Another value whose measures serve for value i, or -1. It is an earlier copy, or the conjugate
  // in a real problem.
  GPULIN_FN int twin(int i) const {
    const Z z = list[i].z;
    const int mirrored = kIsComplex<K> || z.im >= 0 ? -1 : list.find(conj(z));
    if (mirrored >= 0) return mirrored;
    const int first = list.find(z);
    return first < i && list[first].is_structural == list[i].is_structural ? first : -1;
  }

  // Calls visit(group) for the values that are wanted.
  template <class F, class G>
  GPULIN_FN void in_groups(F is_wanted, G visit) const {
    Group group;
    for (int i = 0; i < list.count; ++i) {
      if (is_wanted(i)) group.index[group.count++] = i;
      if (group.count == kWidth || (group.count && i == list.count - 1))
        visit(group), group.count = 0;
    }
  }

  GPULIN_OUTLINE void copy_from_twins() const {
    for (int i = 0; i < list.count; ++i) {
      Eigenvalue& e = list[i];
      if (e.is_measured) continue;
      const Eigenvalue &from = list[twin(i)], own = e;
      const auto turned = [&](Z x) { return own.z.im == from.z.im ? x : conj(x); };
      e = from, e.z = own.z, e.step = turned(from.step), e.slot = own.slot, e.error = own.error;
      for (int j = 0; j < m; ++j)
        rights(e.slot, j) = turned(rights(from.slot, j)),
                       lefts(e.slot, j) = turned(lefts(from.slot, j));
    }
  }

  // Brings every value's measures and vectors up to date.
  GPULIN_OUTLINE void measure() {
    in_groups([&](int i) { return !list[i].is_measured && twin(i) < 0; },
              [&](const Group& group) { measure(group); });
    copy_from_twins();
  }
};

}  // namespace GPULIN_NAMESPACE
