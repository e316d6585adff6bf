// The real roots of a sum of splines and polynomials. terms.h has the interface.
//
// It walks once along the nodes of all the terms, and adds up the terms from each node to the next.
// So its time is linear in the samples, and its workspace does not depend on them.
#pragma once

#include "polynomials.h"
#include "tally.h"

namespace GPULIN_NAMESPACE {

template <class V, class T>
struct SplineRootsStep {
  int count;  // of the piecewise terms
  View<PiecewiseTerm<T>> terms;
  SplinePolynomials<V, T> polynomials;
  int degree;
  Piece sum, part;
  Piece held;  // the piece before `sum`, whose right end may still change
  Shape shape;
  double level = 0, first = 0, last = 0;  // the last two are the ends of the span
  double reach = 0;                       // the width of the next piece that is tried
  bool is_holding = false;
  bool has_checked_nodes = false;  // which all the problems share
  double margin;   // a share of its sizes, beyond which a Reading is surely no noise
  Range window{};  // of the polynomials, from the last piece to `window_end`
  double window_end = 0;

  GPULIN_FN SplineRootsStep(const Call& call, Arena& arena, Team)
      : count(SplineIo::sizes(call).terms),
        terms(arena.take<PiecewiseTerm<T>>(count)),
        polynomials(call, arena),
        degree(max(SplineIo::sizes(call).term_degree, polynomials.n)),
        sum(arena, degree),
        part(arena, degree),
        held(arena, degree),
        shape(arena, degree),
        margin(2 * (noise_of<double>(degree) + widen(Format<T>::eps))) {}

  // Sampling the polynomials is dear. So where their range over many pieces shows that `sum` keeps
  // its sign, the nearer end of that range stands in for them.
  GPULIN_FN bool add_bound(double from, double to) {
    constexpr int kPiecesInWindow = 16;  // Tuned: more give a wider range, and fewer cost more
    if (!(to <= window_end)) {
      const double widest = polynomials.widest_piece(from, first, last);
      part.lo = from, part.hi = min(from + min(kPiecesInWindow * (to - from), widest), last);
      window_end = part.hi = max(part.hi, to);
      polynomials.fill(part, 0), window = part.range(margin);
    }
    const Range own = sum.range(margin);
    const bool is_above = own.low + window.low > 0, is_below = own.high + window.high < 0;
    if (!is_above && !is_below) return false;
    sum.n = 0, sum.b[0] = Reading::of(is_above ? own.low + window.low : own.high + window.high);
    return true;
  }

  // Leaves the terms' sum in `sum`, and returns false if a narrower piece would be more accurate.
  GPULIN_OUTLINE bool add_up(double from, double to) {
    for (int i = 0; i < count; ++i) {
      terms[i].fill(from, to, i ? 0 : level, i ? part : sum);
      if (i) sum.add(part);
    }
    if (!polynomials.degree || (from < to && add_bound(from, to))) return true;
    part.lo = from, part.hi = to;
    const bool is_accurate = polynomials.fill(part, min(sum.b[0].s, sum.b[sum.n].s));
    sum.add(part);
    return is_accurate;
  }

  // Sums the terms on as much of an interval as the polynomials allow, and returns its end.
  GPULIN_FN double next_piece(double from, double node, double last_node) {
    if (!polynomials.degree) return add_up(from, node), node;
    // Derived: a narrower piece would have only a few numbers of the nodes' size in it.
    const double narrowest = 4 * Format<double>::eps * max(abs(node), abs(last_node));
    for (reach = min(reach, polynomials.widest_piece(from, first, last));;) {
      reach = max(max(reach, narrowest), Format<double>::least);
      const double to = min(from + reach, node);
      if (add_up(from, to) || reach <= max(narrowest, Format<double>::least)) return reach *= 2, to;
      reach = (to - from) / 2;
    }
  }

  // Two pieces that meet to within rounding must agree on the sign there, or one root could count
  // three times. So each is held until the next is known.
  GPULIN_FN void pass_on(Tally& tally) {
    if (is_holding) {
      Reading &left = held.b[held.n], &right = sum.b[0];
      if (abs(left.f - right.f) <= tally.band(left) + tally.band(right))
        left = right = {left.magnitude < right.magnitude ? left.f : right.f,
                        max(left.magnitude, right.magnitude), max(left.s, right.s)};
      tally.add(held);
    }
    swap(held, sum), is_holding = true;
  }

  GPULIN_FN void release(Tally& tally) {
    if (is_holding) tally.add(held);
    is_holding = false;
  }

  GPULIN_FN void walk(Tally& tally) {
    PiecewiseTerm<T>& lone = terms[0];
    const bool is_lone = count == 1 && !polynomials.degree && lone.is_sampled() && !lone.spec.order;
    bool follows_piece = false;
    for (double x = first; !tally.is_beyond_interval() && !tally.roots.has_failed;) {
      stop_if_interrupted();
      for (int i = 0; i < count; ++i) terms[i].advance_to(x);
      if (is_lone) {
        lone.template skip_distant_pieces<V>(level, margin);
        follows_piece |= lone.nodes[lone.at] != x, x = lone.nodes[lone.at];
      }
      double node = last, last_node = first;
      bool has_piece = true, is_defined = true;
      for (int i = 0; i < count; ++i) {
        const PiecewiseTerm<T>& term = terms[i];
        if (!term.is_finished()) node = min(node, term.nodes[term.next]);
        last_node = max(last_node, term.nodes[term.at]), has_piece &= term.has_piece(term.at);
      }
      if (has_piece) {
        x = next_piece(x, node, last_node), follows_piece = true;
        is_lone ? tally.add(sum) : pass_on(tally);
        continue;
      }
      release(tally);
      for (int i = 0; i < count; ++i) is_defined &= terms[i].is_defined_at(x);
      if (is_defined && !follows_piece) add_up(x, x), tally.add(sum);
      tally.end_run();
      if (x == last) break;
      x = node, follows_piece = false;
    }
  }

  // Finds the span in which all the terms have nodes. It is NaN if one has none.
  GPULIN_FN Status load(const Call& call, int row) {
    first = -Format<double>::most, last = reach = Format<double>::most, is_holding = false;
    window_end = not_a_number<double>();
    bool has_nodes = true, lacks_some = false;
    for (int i = 0; i < count; ++i) {
      PiecewiseTerm<T>& term = terms[i];
      term.load(SplineIo::in(call), row, i);
      if (term.has_infinite_value()) return kInvalidInput;
      if (!has_checked_nodes && !term.has_rising_nodes(lacks_some)) return kInvalidInput;
      if (!(has_nodes &= !term.is_finished())) continue;
      first = max(first, term.nodes[term.next]), last = min(last, term.nodes[term.last_node()]);
    }
    has_checked_nodes = !lacks_some && SplineIo::in(call).nodes.row_bytes == 0;
    if (!has_nodes) last = not_a_number<double>();
    return polynomials.load(call, row, level);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    RootList roots(call, rows[0]);
    const Status status = roots.lo <= roots.hi ? load(call, rows[0]) : kInvalidInput;
    Tally tally{roots, shape, noise_of<double>(degree), widen(Format<T>::eps)};
    if (status == kOk && first <= last) walk(tally);
    roots.finish(status);
  }
};

}  // namespace GPULIN_NAMESPACE
