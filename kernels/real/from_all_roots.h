// The careful path of `real_roots`, for the problems that a fast step left pending. It is given all
// the roots of the data in float64, and tells crossings from touches in extended arithmetic.
//
// A real root of odd multiplicity is a crossing. A touch is one of even multiplicity, or a minimum
// of |f| that is within a rounding of the data. A stretch of such noise has one touch at most, and
// none if it has a crossing.
#pragma once

#include "../rescue/near_miss.h"
#include "answer.h"
#include "dips.h"
#include "directions.h"

namespace GPULIN_NAMESPACE {

struct FromAllRootsIo : RealIo {
  GPULIN_INPUTS(GPULIN_SUM_INPUTS, lo, hi, values, error, status);  // the last three from `roots`
};

template <class V>
struct FromAllRootsStep : NearMisses<V> {
  using NearMisses<V>::sum;
  // Tuned: real roots so few roundings apart are one. The slope at such a value may be that at
  // its neighbour.
  static constexpr double kLeastGap = 4 * Format<double>::eps;
  // Tuned: a root is looked at if it is within so many of its errors of the interval.
  static constexpr double kReach = 4;
  // Tuned: a root of order m comes from `roots` as m values, scattered over a *blob* in which f is
  // below this level, relative to S. That is some way above the noise of extended arithmetic.
  static constexpr int kBlob = -84;
  View<Mark> marks;  // the roots in the interval, ascending
  int count;
  const Complex<double>* values;
  const double* errors;
  double lo, hi;
  double peak;        // the level of the largest S at a node, or kNothing until that is needed
  double coarseness;  // the level of the data's rounding, above that of a double

  GPULIN_FN FromAllRootsStep(const Call& call, Arena& arena, Team)
      : NearMisses<V>(call, arena),
        marks(arena.take<Mark>(sum.n)),
        coarseness(RealIo::sizes(call).data_bytes == 4
                       ? Format<double>::digits - Format<float>::digits
                       : 0) {}

  // Whether f is below the level `noise` all the way between two points.
  GPULIN_OUTLINE bool is_connected(double a, double b, double noise) const {
    constexpr int kProbes = 8;  // Tuned: they fill the widest vector
    const double blur = this->blur_of(WideComplex(a), 0);
    bool is_low = true;
    sum.probe(
        kWholeSum, a == b ? 0 : kProbes,
        [&](int k) { return WideComplex(a) + WideComplex((b - a) * (k + 0.5) / kProbes); },
        [&](int, const Probe& p) { is_low = is_low && sum.backward_error(p, blur) <= noise; });
    return is_low;
  }

  GPULIN_FN bool is_one_blob(const Call& call, int row, double a, double b) const {
    return is_connected(a, b, kBlob) && !this->is_drowned(call, row, WideComplex(a));
  }

  // Whether a value is real, or stands for a real multiple root. An unused slot is neither.
  GPULIN_FN bool counts_as_real(const Call& call, int row, int i) const {
    const Complex<double> z = values[i];
    // Tuned: in a blob, rounding the data moves a root far more than this many times its offset.
    constexpr int kLeastErrorRatio = 4;
    return z.im == 0 || (kLeastErrorRatio * abs(z.im) <= errors[i] && z.re + z.im != z.re &&
                         is_one_blob(call, row, z.re - z.im, z.re + z.im));
  }

  // Whether two such values stand for one multiple root.
  GPULIN_FN bool are_one(const Call& call, int row, int i, int j) const {
    const double a = values[i].re, b = values[j].re;
    return b - a <= kLeastGap * abs(a) ||
           (b - a <= min(errors[i], errors[j]) && is_one_blob(call, row, a, b));
  }

  // Whether a root that lies outside the interval is as good as on its end, even in float64.
  GPULIN_OUTLINE bool belongs_at_end(const Call& call, int row, const Mark& mark, double end) {
    if (!(abs(mark.x - end) <= 2 * mark.error)) return false;
    int near = 0;
    for (int j = 0; j < sum.n; ++j) near += modulus(values[j] - mark.x) <= kSeparation * mark.error;
    double residual;
    return near <= mark.multiplicity &&
           this->can_move(call, row, WideComplex(mark.x), WideComplex(end), 0, residual);
  }

  // Beside a node, `roots` may give real neighbours of it for a complex pair that is far nearer to
  // it than a rounding. Then f has one certain sign at the node, and at every scale round it.
  GPULIN_OUTLINE bool only_nears_zero(double x) const {
    const WideComplex point(x);
    const auto at = sum.evaluate(kWholeSum, in_every_lane<V>(point));
    const Probe there = sum.probe_in_lane(at, 0);
    const double residual = sum.backward_error(there, this->blur_of(point, 0));
    if (residual <= this->tolerance() + coarseness) return false;
    for (int side = -1; side <= 1; side += 2)
      for (double offset = 2 * kLeastGap * x * side; offset != 0; offset /= 2) {
        const auto t = sum.evaluate(kWholeSum, in_every_lane<V>(point + WideComplex(offset)));
        if (sign_of(t.f[0], 0) != sign_of(at.f[0], 0)) return false;
        if (sum.probe_in_lane(t, 0).s < there.s + 1) break;  // the node's own term has taken over
      }
    return true;
  }

  GPULIN_FN void list_real_roots(const Call& call, int row) {
    for (int i = 0, next; i < sum.n; i = next) {
      next = i + 1;
      if (!counts_as_real(call, row, i)) continue;
      Mark mark{values[i].re, errors[i], 1};
      int last = i;
      for (int j = next; j < sum.n; ++j) {
        if (!counts_as_real(call, row, j)) continue;
        if (!are_one(call, row, last, j)) break;
        mark.absorb(values[j].re, errors[j]), last = j, next = j + 1;
      }
      const double end = mark.x - lo < hi - mark.x ? lo : hi;
      if (mark.multiplicity > 1 && abs(mark.x - end) <= mark.error &&
          is_one_blob(call, row, mark.x, end))
        mark.x = end;
      const double x = min(max(mark.x, lo), hi);
      if (mark.multiplicity % 2 == 0 && x == mark.x && only_nears_zero(x)) continue;
      if (x != mark.x && !belongs_at_end(call, row, mark, x)) continue;
      mark.error += abs(x - mark.x), mark.x = x;
      if (count == 0 || marks[count - 1].x < x) marks[count++] = mark;
    }
  }

  // The place of x among the marks.
  GPULIN_FN int place_of(double x) const {
    int place = count;
    while (place > 0 && marks[place - 1].x > x) --place;
    return place;
  }

  // The mark that lies in the same stretch of noise as x, or -1.
  GPULIN_OUTLINE int mark_beside(double x) const {
    constexpr int kRise = 1;  // Tuned: the level by which f may rise within one stretch
    const int place = place_of(x);
    for (int k = max(place - 1, 0); k < min(place + 1, count); ++k)
      if (is_connected(x, marks[k].x, this->tolerance() + kRise)) return k;
    return -1;
  }

  // Lists the minimum of |f| that the complex root z makes, if it makes one in the interval.
  GPULIN_OUTLINE void add_touch(Complex<double> z, double error) {
    const double dip = dip_near(sum, z), x = min(max(dip, lo), hi);
    if (dip != dip || count == sum.n) return;
    // A minimum just outside counts if a rounding of the data could move it onto the end.
    const double scale = level_of_sum(level(WideComplex(x)), sum.width);
    if (x != dip && !(abs(dip - x) <= exp2(this->tolerance() + scale) &&
                      this->is_flat(WideComplex(x), this->tolerance())))
      return;
    if (!is_connected(x, min(max(z.re, lo), hi), this->tolerance())) return;
    const int place = place_of(x);
    if (place > 0 && marks[place - 1].x == x) return;
    for (int k = count++; k > place; --k) marks[k] = marks[k - 1];
    marks[place] = {x, error + modulus(z - x), 2};
  }

  // Whether an interpolant swings so wildly at x that S dwarfs all its samples. A rounding could
  // then send any extremum to 0, and a touch would mean nothing.
  GPULIN_OUTLINE bool is_swamped(const Call& call, int row, double x) {
    if (!this->is_drowned(call, row, WideComplex(x))) return false;
    if (peak == kNothing)
      sum.probe(
          kWholeSum, sum.special_points() - 1,
          [&](int k) { return sum.special_point(call, row, k); },
          [&](int, const Probe& p) { peak = max(peak, p.s); });
    const auto t = sum.evaluate(kWholeSum, in_every_lane<V>(WideComplex(x)));
    return sum.probe_in_lane(t, 0).s > peak + this->kInflation;
  }

  GPULIN_FN void list_touches(const Call& call, int row) {
    peak = kNothing;
    for (int i = 0; i < sum.n && is_finite(values[i]); ++i) {
      const Complex<double> z = values[i];
      const double x = min(max(z.re, lo), hi);
      if (!(z.im > 0 && modulus(z - x) <= kReach * errors[i] * exp2(coarseness))) continue;
      double residual;
      if (!this->vanishes_on_way(WideComplex(z), WideComplex(x), 0, residual)) continue;
      if (is_swamped(call, row, x)) continue;
      const int k = mark_beside(x);
      if (k < 0)
        add_touch(z, errors[i]);
      else if (marks[k].multiplicity % 2 == 0)
        marks[k].error = max(marks[k].error, modulus(z - marks[k].x));
    }
  }

  // Returns the status. A root that float32 cannot hold is left out.
  GPULIN_FN int narrow_to_float32() {
    const double underflow = underflow_of<float>(sum.tables, exp2(sum.width));
    const int all = count;
    count = 0;
    for (int k = 0; k < all; ++k) {
      Mark mark = marks[k];
      if (abs(mark.x) < underflow) mark.error += underflow, mark.x = 0;
      RealRoot<double> root{mark.x, mark.error, 0, 0};
      if (allow_for_float32(root)) mark.error = root.error, marks[count++] = mark;
    }
    return count == all ? kOk : kNotConverged;
  }

  GPULIN_OUTLINE void solve(const Call& call, int row) {
    const auto& in = FromAllRootsIo::in(call);
    values = row_of<Complex<double>>(in.values, row), errors = row_of<double>(in.error, row);
    lo = *row_of<double>(in.lo, row), hi = *row_of<double>(in.hi, row);
    const bool is_narrow = RealIo::sizes(call).value_bytes == 4;
    int status = lo <= hi ? *row_of<int>(in.status, row) : kInvalidInput;
    count = 0;
    if (status == kOk || status == kNotConverged) {
      sum.template load<double>(call, row);
      this->slack = 0, list_real_roots(call, row);
      this->slack = coarseness, list_touches(call, row);
      Directions<V>{sum, values}.set(marks, count, coarseness ? this->tolerance() : kNothing);
      if (is_narrow && narrow_to_float32() != kOk) status = kNotConverged;
    }
    const auto root = [&](int k) {
      return RealRoot<double>{marks[k].x, marks[k].error, marks[k].direction, 0};
    };
    is_narrow ? store_real_roots<float>(call, row, count, status, root)
              : store_real_roots<double>(call, row, count, status, root);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    for (int l = 0; l < rows.count; ++l) solve(call, rows[l]);
  }
};

}  // namespace GPULIN_NAMESPACE
