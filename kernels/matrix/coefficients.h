// The given coefficients C_t of one problem, balanced, and P(x) = sum f_t(x) C_t with a point in
// each lane. W(x) = sum |f_t(x)| |C_t| holds the size of each entry of P before it cancels.
#pragma once

#include "members.h"

namespace GPULIN_NAMESPACE {

template <class V, class K>
GPULIN_FN WithLanes<K, V> in_all_lanes(K x) {
  if constexpr (kIsComplex<K>)
    return {V(x.re), V(x.im)};
  else
    return V(x);
}

template <class V>
GPULIN_FN Complex<double> lane(Complex<V> x, int l) {
  return {lane(x.re, l), lane(x.im, l)};
}

template <class V>
GPULIN_FN void set_lane(Complex<V>& x, int l, Complex<double> to) {
  set_lane(x.re, l, to.re), set_lane(x.im, l, to.im);
}

template <class K, class V>
struct GivenCoefficients {
  using C = Complex<V>;
  struct Term {
    double level;  // taken out of the balanced matrix
    double norm;   // Frobenius's, in the given units, with the same factors taken out
    C value, slope;
    V weight;  // of |C_t| in W
  };
  // What two vectors make of P.
  struct Projection {
    C value, slope;  // u^H P v, and u^H P' v along a step of `unit`
    V size;          // |u|^T W |v|
  };

  Members<K, V> members;
  int m, count;
  View<K> cells;  // [count, m, m]
  View<Term> terms;
  // The balanced matrices are the given ones times these, on the left and on the right.
  View<double> row_factor, column_factor;
  // The given column that each one is. In this order a reducible P is block upper triangular, so
  // that pivoting cannot mix its blocks.
  View<int> order;
  View<V> sizes;
  V unit;      // a power of two near the distance over which P changes
  V exponent;  // taken out of P

  GPULIN_FN GivenCoefficients(const Call& call, Arena& arena)
      : members(call, arena), m(MatrixIo::sizes(call).m), count(MatrixIo::sizes(call).members) {
    cells = arena.take<K>(1LL * count * m * m), terms = arena.take<Term>(count);
    row_factor = arena.take<double>(m), column_factor = arena.take<double>(m);
    order = arena.take<int>(m), sizes = arena.take<V>(m);
  }

  GPULIN_FN View<K> row_of_term(int t, int i) const { return cells + (1LL * t * m + i) * m; }

  // Returns the middle of the exponents, and turns the rest of each into a factor.
  GPULIN_FN double split(View<double> exponents) const {
    double low = exponents[0], high = low;
    for (int i = 1; i < m; ++i) low = min(low, exponents[i]), high = max(high, exponents[i]);
    const double middle = nearest_integer((low + high) / 2);
    for (int i = 0; i < m; ++i) exponents[i] = power_of_two(exponents[i] - middle);
    return middle;
  }

  GPULIN_FN bool load_term(int t, const K* given, View<double> rows, View<double> columns,
                           double middle) const {
    const int size = m;
    const View<int> from = order;
    double top = kNoLevel, largest = 0, squares = 0;
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j) {
        const K x = given[i * size + j];
        if (!is_finite(x)) return false;
        top = max(top, level_of(x) + (rows[i] + columns[j])), largest = max(largest, quick_abs(x));
      }
    const double level = has_level(top) ? whole_part(top) : 0, own = exponent_of(largest);
    const double factor = power_of_two(-own);
    for (int i = 0; i < size; ++i) {
      const View<K> to = row_of_term(t, i);
      const double shift = rows[i] - level;
      for (int j = 0; j < size; ++j) {
        const K x = given[i * size + from[j]];
        squares = add_square(x * factor, squares), to[j] = times_power(x, shift + columns[from[j]]);
      }
    }
    terms[t].level = has_level(top) ? level : kNoLevel;
    terms[t].norm = times_power(sqrt(squares), own + middle - level);
    return true;
  }

  // Takes the polynomial's present balancing. Returns whether the data are valid.
  GPULIN_OUTLINE bool load(const Call& call, int row, const MatrixPolynomial<K>& p) {
    const View<double> rows = p.levels.row, columns = p.levels.column;
    const View<int> depth = p.levels.balancer.depth;
    for (int j = 0; j < m; ++j) {
      int k = j;
      for (; k && depth[order[k - 1]] > depth[j]; --k) order[k] = order[k - 1];
      order[k] = j;
    }
    for (int i = 0; i < m; ++i) row_factor[i] = rows[i], column_factor[i] = columns[order[i]];
    const double middle = split(row_factor) + split(column_factor);
    for (int t = 0; t < count; ++t)
      if (!load_term(t, row_of<K>(MatrixIo::in(call).coefficients, row) + 1LL * t * m * m, rows,
                     columns, middle))
        return false;
    return members.load(call, row, p.is_monomial);
  }

  // `steepness` times |x f'| is added to each weight.
  GPULIN_OUTLINE void evaluate(C x, V unit_level, double steepness) {
    members.evaluate(x, unit_level);
    unit = power_of_two(unit_level), exponent = V(kNoLevel);
    const auto level = [&](int t) {
      const auto& f = members.all[t];
      return select(is_nonzero(f.value) || is_nonzero(f.slope), f.exponent, V(kNoLevel)) +
             V(terms[t].level);
    };
    for (int t = 0; t < count; ++t) exponent = max(exponent, level(t));
    const V reach = steepness ? rough_abs(x) * V(steepness) / unit : V(0);
    V top(0);
    for (int t = 0; t < count; ++t) {
      Term& term = terms[t];
      const V factor = power_of_two(level(t) - exponent);
      term.value = members.all[t].value * factor, term.slope = members.all[t].slope * factor;
      term.weight = mad(rough_abs(term.slope), reach, rough_abs(term.value));
      top = max(top, term.weight);
    }
    const V shift = select(top > V(0), exponent_of(top), V(0)), factor = power_of_two(-shift);
    exponent = exponent + shift;
    for (int t = 0; t < count; ++t) {
      Term& term = terms[t];
      term.value = term.value * factor, term.slope = term.slope * factor;
      term.weight = term.weight * factor;
    }
  }

  GPULIN_FN void entry(int i, int j, C& value, V& size) const {
    value = constant<C>(0), size = V(0);
    for (int t = 0; t < count; ++t) {
      const K c = row_of_term(t, i)[j];
      value = mad(terms[t].value, in_all_lanes<V>(c), value);
      size = mad(terms[t].weight, V(rough_abs(c)), size);
    }
  }

  GPULIN_FN C slope_entry(int i, int j) const {
    C sum = constant<C>(0);
    for (int t = 0; t < count; ++t)
      sum = mad(terms[t].slope, in_all_lanes<V>(row_of_term(t, i)[j]), sum);
    return sum;
  }

  // Also leaves P v in `image`. It forms no matrix.
  GPULIN_OUTLINE Projection project(View<C> u, View<C> v, View<C> image) const {
    Projection found{constant<C>(0), constant<C>(0), V(0)};
    for (int j = 0; j < m; ++j) sizes[j] = rough_abs(v[j]);
    for (int i = 0; i < m; ++i) {
      C value = constant<C>(0), slope = value;
      V size(0);
      for (int t = 0; t < count; ++t) {
        const View<K> c = row_of_term(t, i);
        C sum = constant<C>(0);
        V bound(0);
        for (int j = 0; j < m; ++j)
          sum = mad(v[j], in_all_lanes<V>(c[j]), sum),
          bound = mad(sizes[j], V(rough_abs(c[j])), bound);
        value = mad(terms[t].value, sum, value), slope = mad(terms[t].slope, sum, slope);
        size = mad(terms[t].weight, bound, size);
      }
      image[i] = value;
      found = {mad(conj(u[i]), value, found.value), mad(conj(u[i]), slope, found.slope),
               mad(rough_abs(u[i]), size, found.size)};
    }
    return found;
  }

  // P^H u.
  GPULIN_OUTLINE void adjoint_image(View<C> u, View<C> image) const {
    for (int j = 0; j < m; ++j) image[j] = constant<C>(0);
    for (int t = 0; t < count; ++t)
      for (int i = 0; i < m; ++i) {
        const C share = conj(terms[t].value) * u[i];
        const View<K> c = row_of_term(t, i);
        for (int j = 0; j < m; ++j) image[j] = mad(share, in_all_lanes<V>(conj(c[j])), image[j]);
      }
  }

  // S = sum |f_t| |C_t| in the given units.
  GPULIN_FN V given_size() const {
    V sum(0);
    for (int t = 0; t < count; ++t) sum = mad(modulus(terms[t].value), V(terms[t].norm), sum);
    return sum;
  }
};

}  // namespace GPULIN_NAMESPACE
