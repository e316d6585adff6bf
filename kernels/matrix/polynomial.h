// How a call describes a matrix polynomial, and the block comrade pencil that proposes its
// eigenvalues. All the steps on it work in 64 bits, on one problem at a time.
//
// The polynomial comes in two forms. The coefficients as they were given, in their own bases, test
// the values. One series in a graded basis, with y pi[:d] = H pi, gives the pencil.
#pragma once

#include "../sum/layout.h"
#include "series.h"

namespace GPULIN_NAMESPACE {

// The first three sizes and inputs are those of SumIo, for the bases without their coefficients.
struct MatrixIo {
  GPULIN_SIZES(n,            // m times the degree d
               functions,    // the members of all the bases in the layout
               polynomials,  // and how many bases those are
               m,
               members,     // the given coefficients, which a product family has more of
               proposed,    // n if alpha and beta are given, or 0
               flags,       // those of spectrum.h and eigenpairs.h
               tolerance);  // the bits of a float: the relative change that counts as rounding
  GPULIN_INPUTS(GPULIN_SUM_INPUTS,  // the coefficients are [members, m, m]
                series,             // [d + 1, m, m]
                recurrence,         // H[d, d + 1]
                alpha, beta);       // each [proposed]
};

template <class K>
struct MatrixPolynomial {
  using Z = Complex<double>;
  SeriesLevels levels;
  int m, n, degree;
  const K *series, *recurrence;
  bool is_monomial;
  Z centre;  // x = centre + width y
  double width;

  GPULIN_FN MatrixPolynomial(const Call& call, Arena& arena)
      : levels(MatrixIo::sizes(call).m, MatrixIo::sizes(call).n / MatrixIo::sizes(call).m + 1,
               arena),
        m(levels.m),
        n(MatrixIo::sizes(call).n),
        degree(n / m) {}

  GPULIN_FN K entry(int t, int i, int j) const { return series[(1LL * t * m + i) * m + j]; }

  GPULIN_OUTLINE Status load(const Call& call, int row) {
    const auto& in = MatrixIo::in(call);
    series = row_of<K>(in.series, row), recurrence = row_of<K>(in.recurrence, row);
    const Layout layout(call);
    is_monomial = true;
    for (int i = 0; i < MatrixIo::sizes(call).polynomials; ++i)
      is_monomial &= layout[i].kind == Kind::kMonomial || layout[i].size == 1;
    const K* frame = row_of<K>(in.parameters, row);
    centre = Z(frame[0]), width = real(frame[1]);
    return levels.load(is_monomial, [&](int t, int i, int j) { return entry(t, i, j); });
  }

  GPULIN_FN Z in_x(Z y, double scale) const {
    y = times_power(y, scale);
    return is_monomial ? y : centre + y * width;
  }

  // |y|, but at least 1 for a basis that lives on the frame.
  GPULIN_FN double size_of(Z x) const {
    return is_monomial ? rough_abs(x) : max(rough_abs(x - centre) / width, 1.0);
  }

  // Vanishing outer coefficients are left out, so they give no chain at 0 or at infinity.
  GPULIN_FN int pencil_size() const { return (levels.last - levels.first) * m; }

  // Fills the leading blocks of A and B for the variable y / 2^scale, at which the levels must have
  // been balanced. The first block row holds the coefficients, and the members descend.
  template <class Cells>
  GPULIN_OUTLINE void build_pencil(double scale, Cells a, Cells b) const {
    const int d = levels.last - levels.first, size = d * m;
    const auto h = [&](int i, int j) GPULIN_INLINED {
      return times_power(recurrence[i * (degree + 1) + j], max(scale, 0.0) * (j - i - 1));
    };
    const auto coefficient = [&](int t, int i, int j) GPULIN_INLINED {
      return levels.balanced(entry(t + levels.first, i, j), t + levels.first, i, j, scale);
    };
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j) a(i, j) = constant<K>(0), b(i, j) = constant<K>(i == j);
    if (!d) return;
    for (int i = 0; i < m; ++i)
      for (int j = 0; j < m; ++j) b(i, j) = coefficient(d, i, j);
    double squares = 0;
    for (int t = 0; t < d; ++t) {
      const int at = (d - 1 - t) * m;
      const K step = h(d - 1, t), rise = h(d - 1, d);
      for (int i = 0; i < m; ++i)
        for (int j = 0; j < m; ++j) {
          a(i, at + j) = step * b(i, j) - rise * coefficient(t, i, j);
          squares = add_square(a(i, at + j), squares);
        }
      for (int s = max(t - 1, 0); s < d - 1; ++s) {
        const K x = h(s, t);
        for (int i = 0; i < m; ++i) a((d - 1 - s) * m + i, at + i) = x;
      }
    }
    // A dense block is divided down to the norm of an identity.
    const double factor = unit_scale(sqrt(max(squares / size, 1.0)));
    for (int i = 0; i < m && factor != 1; ++i)
      for (int j = 0; j < size; ++j) a(i, j) = a(i, j) * factor, b(i, j) = b(i, j) * factor;
  }
};

// The pencil at the polynomial's own scale, padded with A = I and B = 0.
struct BlockPencilIo : MatrixIo {
  GPULIN_OUTPUTS(a, b);  // each [n, n]
};

template <class K>
struct BlockPencilStep {
  MatrixPolynomial<K> p;

  GPULIN_FN BlockPencilStep(const Call& call, Arena& arena, Team) : p(call, arena) {}

  GPULIN_FN void run(const Call& call, Rows rows) {
    const auto cells = [&](const Port& port) {
      return
          [at = row_of<K>(port, rows.first), n = p.n](int i, int j) -> K& { return at[i * n + j]; };
    };
    const auto a = cells(BlockPencilIo::out(call).a), b = cells(BlockPencilIo::out(call).b);
    const int size = p.load(call, rows.first) == kOk ? p.pencil_size() : 0;
    if (size) p.build_pencil(p.levels.scale, a, b);
    for (int i = 0; i < p.n; ++i)
      for (int j = i < size ? size : 0; j < p.n; ++j)
        a(i, j) = constant<K>(i == j), b(i, j) = constant<K>(0);
  }
};

}  // namespace GPULIN_NAMESPACE
