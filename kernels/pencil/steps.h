// The three pencil stages as steps: each loads a group of problems, works on it, and stores it.
#pragma once

#include "deflate.h"
#include "qz.h"

namespace GPULIN_NAMESPACE {

struct PencilIo {
  GPULIN_SIZES(n,
               most_finite,          // how many finite eigenvalues there can be
               rank_tolerance,       // in units of eps times the Frobenius norm
               is_comrade,           // A is Hessenberg, and B is diag(b, 1, ..., 1)
               most_stalled_sweeps,  // QZ gives up after so many without a deflation
               only_proposes);       // the caller can do without a pencil that QZ gives up on
  GPULIN_INPUTS(a, b);               // each [n, n]
};

template <class K>
struct PencilStep {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  Pencil<K> p;
  View<K> vector;
  V scale_a, scale_b, norm_a, norm_b;  // the powers of two taken out, and the norms after that
  M finite;

  GPULIN_FN PencilStep(const Call& call, Arena& arena, Team team) {
    const int n = PencilIo::sizes(call).n;
    p = {arena.matrix<K>(n + 1, n + 1), arena.matrix<K>(n + 1, n + 1), {}, {}, n, false, team};
    vector = arena.take<K>(n);
  }

  template <class F>
  GPULIN_FN void each_cell(int size, F visit) const {
    for (int i = 0; i < size; ++i)
      for (int j = p.team.rank; j < size; j += p.team.size) visit(i, j);
  }

  GPULIN_FN void load(const Port& port, Rows rows, Matrix<K> m, V& scale, V& norm) {
    const Cursor<V> from(port, rows);
    const int n = p.n;
    p.team.sync();  // all are done with the last problem
    each_cell(n, [&](int i, int j) { m(i, j) = from.template get<K>(i * n + j); });
    for (int j = p.team.rank; j <= n; j += p.team.size) m(n, j) = m(j, n) = constant<K>(0);
    p.team.sync();  // all see the matrix
    const auto measure = [&](V factor, V& largest) {
      V squares(0);
      for (int i = 0; i < n; ++i) {
        V row(0), most(0);
        for (int j = 0; j < n; ++j) {
          row = add_square(m(i, j) * factor, row);
          most = max(most, max(abs(real(m(i, j))), abs(imag(m(i, j)))));
        }
        squares = squares + row, largest = max(largest, most);
      }
      return sqrt(squares);
    };
    V largest(0);
    norm = measure(V(1), largest);
    // Tuned: a matrix with a norm between these is not scaled, which saves two passes over it. A
    // wider range would shift the thresholds that assume a norm of about 1.
    constexpr double kLeastNorm = 0.5, kLargestNorm = 64;
    const M is_well_scaled = norm >= constant<V>(kLeastNorm) && norm <= constant<V>(kLargestNorm);
    scale = V(1);
    if (!any(!is_well_scaled)) return;
    const V factor = select(is_well_scaled, V(1), unit_scale(largest));
    scale = V(1) / factor;
    norm = measure(factor, largest);
    const M good = is_finite(norm);
    finite = finite && good;
    p.team.sync();  // all have measured
    each_cell(n, [&](int i, int j) { m(i, j) = select(good, m(i, j) * factor, constant<K>(0)); });
    p.team.sync();  // all see the scaled matrix
  }

  GPULIN_FN void load(const Call& call, Rows rows) {
    finite = true;
    load(PencilIo::in(call).a, rows, p.a, scale_a, norm_a);
    load(PencilIo::in(call).b, rows, p.b, scale_b, norm_b);
  }

  // A lane whose `order` is not negative is deflated to exactly that.
  GPULIN_FN Deflation<V> load_and_deflate(const Call& call, Rows rows, V order = V(-1)) {
    load(call, rows);
    const auto& sizes = PencilIo::sizes(call);
    const bool general = !sizes.is_comrade;
    if (general) triangularize(p);
    const V slack = V(FormatOf<V>::eps) * constant<V>(sizes.rank_tolerance);
    const M is_known = order >= V(0);
    const OrderBounds<V> bounds{order, select(is_known, order, constant<V>(sizes.most_finite))};
    // A small entry of B may then belong to a finite eigenvalue, and only inverse iteration can
    // tell.
    const V tolerance_b = select(is_known, V(FormatOf<V>::eps * FormatOf<V>::eps), slack) * norm_b;
    Deflation<V> d = deflate(p, slack * norm_a, tolerance_b, bounds, general, finite, vector);
    d.singular = d.singular && !is_known;
    return d;
  }

  GPULIN_FN K or_nan(K x) const { return select(finite, x, x * not_a_number<V>()); }
};

// The finite block leads, and A = I, B = 0 pads the rest. A singular pencil comes back as the
// singular pencil of order 1, and one that is not finite as NaN.
struct DeflateIo : PencilIo {
  GPULIN_INPUTS(a, b,
                order);   // if this port is given: that of the result, or -1 where it is not known
  GPULIN_OUTPUTS(a, b,    // each [n, n]
                 order);  // of the finite block
};

template <class K>
struct DeflateStep : PencilStep<K> {
  using V = RealOf<K>;
  using PencilStep<K>::PencilStep;

  GPULIN_FN void run(const Call& call, Rows rows) {
    const Port& known = DeflateIo::in(call).order;
    const Deflation<V> d = this->load_and_deflate(
        call, rows, known.data ? Cursor<V, int>(known, rows).template get<V>(0) : V(-1));
    const Pencil<K>& p = this->p;
    const int n = p.n;
    const V order =
        select(this->finite, select(d.singular, V(1), constant<V>(n) - d.start), constant<V>(n));
    const auto& out = DeflateIo::out(call);
    const Cursor<V> to_a(out.a, rows), to_b(out.b, rows);
    for (int l = 0; l < rows.count; ++l) {
      const int size = int(lane(order, l)), start = n - size;
      const V keep = select(d.singular, V(0), V(1));
      this->each_cell(n, [&](int i, int j) {
        K x = constant<K>(i == j), y = constant<K>(0);
        if (i < size && j < size) {
          x = this->or_nan(p.a(start + i, start + j) * (this->scale_a * keep));
          y = this->or_nan(p.b(start + i, start + j) * (this->scale_b * keep));
        }
        to_a.put_lane(l, i * n + j, x);
        to_b.put_lane(l, i * n + j, y);
      });
    }
    if (p.team.rank == 0) Cursor<V, int>(out.order, rows).put(0, order);
  }
};

struct ReduceIo : PencilIo {
  GPULIN_OUTPUTS(h, t, q, z);  // each [n, n]; all NaN for a pencil that is not finite
};

template <class K>
struct ReduceStep : PencilStep<K> {
  using V = RealOf<K>;

  GPULIN_FN ReduceStep(const Call& call, Arena& arena, Team team)
      : PencilStep<K>(call, arena, team) {
    Pencil<K>& p = this->p;
    p.left = arena.matrix<K>(p.n, p.n);
    p.right = arena.matrix<K>(p.n, p.n);
    p.tracked = true;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const Pencil<K>& p = this->p;
    this->load(call, rows);
    this->each_cell(p.n, [&](int i, int j) { p.left(i, j) = p.right(i, j) = constant<K>(i == j); });
    p.team.sync();  // all see the identities
    triangularize(p);
    reduce(p, V(0));
    const auto store = [&](const Port& port, auto entry) {
      const Cursor<V> to(port, rows);
      this->each_cell(p.n, [&](int i, int j) { to.put(i * p.n + j, this->or_nan(entry(i, j))); });
    };
    const auto& out = ReduceIo::out(call);
    store(out.h, [&](int i, int j) { return p.a(i, j) * this->scale_a; });
    store(out.t, [&](int i, int j) { return p.b(i, j) * this->scale_b; });
    store(out.q, [&](int i, int j) { return conj(p.left(j, i)); });
    store(out.z, [&](int i, int j) { return p.right(i, j); });
  }
};

// Finite eigenvalues come first, then the infinite ones with beta = 0. Both are NaN where the
// status is not OK.
struct EigvalsIo : PencilIo {
  GPULIN_OUTPUTS(alpha,  // [n], complex
                 beta,   // [n], real
                 status);
};

// Deflation, reduction and QZ on a group that stays in the workspace.
template <class K>
struct EigvalsStep : PencilStep<K> {
  using V = RealOf<K>;
  using PencilStep<K>::PencilStep;

  // Turns B = diag(b, 1, ..., 1) into the identity, which halves the cost of a sweep, in the lanes
  // where dividing A's first row by b costs few digits. Returns those lanes.
  GPULIN_FN MaskOf<V> divide_out_pivot() const {
    const Pencil<K>& p = this->p;
    // Tuned: it loses up to 10 bits, or 8 in float32. A lower limit makes more sweeps cheap.
    constexpr float kLeastDivisor = kHas64Bits<V> ? 0x1p-10f : 0x1p-8f;
    const V least(kLeastDivisor);
    const MaskOf<V> safe = this->finite && rough_abs(p.b(0, 0)) >= least;
    const K one = constant<K>(1), factor = select(safe, one / p.b(0, 0), one);
    p.team.sync();  // all have read the pivot
    for (int j = p.team.rank; j < p.n; j += p.team.size) p.a(0, j) = p.a(0, j) * factor;
    if (p.team.rank == 0) p.b(0, 0) = select(safe, one, p.b(0, 0));
    p.team.sync();  // all see the new row
    return safe;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const Deflation<V> d = this->load_and_deflate(call, rows);
    const Pencil<K>& p = this->p;
    const V start = select(d.singular, constant<V>(p.n), d.start);
    const auto& sizes = PencilIo::sizes(call);
    if (!sizes.is_comrade) reduce(p, start);
    const MaskOf<V> has_unit_b = sizes.is_comrade ? divide_out_pivot() : MaskOf<V>(false);
    const V none = constant<V>(p.n);
    MaskOf<V> failed = qz<false>(p, select(has_unit_b, none, start), sizes.most_stalled_sweeps);
    if (any(has_unit_b))
      failed = failed || qz<true>(p, select(has_unit_b, start, none), sizes.most_stalled_sweeps);
    store(call, rows, d, failed,
          [&](int k, Complex<V>& alpha, V& beta) { eigenvalue(p, k, alpha, beta); });
  }

  template <class F>
  GPULIN_FN void store(const Call& call, Rows rows, const Deflation<V>& d, MaskOf<V> failed,
                       F eigenvalue_at) const {
    const Pencil<K>& p = this->p;
    V status = select(failed, constant<V>(kNotConverged), constant<V>(kOk));
    status = select(d.singular, constant<V>(kSingular), status);
    status = select(this->finite, status, constant<V>(kInvalidInput));
    const V one_or_nan = select(status == constant<V>(kOk), V(1), not_a_number<V>());
    const auto& out = EigvalsIo::out(call);
    const Cursor<V> to_alpha(out.alpha, rows), to_beta(out.beta, rows);
    for (int k = p.team.rank; k < p.n; k += p.team.size) {
      Complex<V> alpha;
      V beta;
      eigenvalue_at(k, alpha, beta);
      const MaskOf<V> infinite = constant<V>(k) < d.start;
      alpha = select(infinite, Complex<V>(V(1)), alpha * this->scale_a);
      to_alpha.put(p.n - 1 - k, alpha * one_or_nan);
      to_beta.put(p.n - 1 - k, select(infinite, V(0), beta * this->scale_b) * one_or_nan);
    }
    if (p.team.rank == 0) Cursor<V, int>(out.status, rows).put(0, status);
  }
};

}  // namespace GPULIN_NAMESPACE
