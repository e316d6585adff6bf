// Lists the real roots of the data as given, each with its multiplicity.
#pragma once

#include "all_roots.h"

namespace GPULIN_NAMESPACE {

template <class V>
struct ExactRoots {
  // Tuned: a root of order m comes from `roots` as m values, scattered over a *blob* in which f is
  // below this level, relative to S. That is some way above the noise of extended arithmetic.
  static constexpr int kBlob = -84;
  AllRoots<V>& all;

  GPULIN_FN bool is_one_blob(double a, double b) const {
    return all.is_connected(a, b, kBlob) && !all.is_drowned_at(a);
  }

  // Whether a value is real, or stands for a real multiple root. An unused slot is neither.
  GPULIN_OUTLINE bool counts_as_real(int i) const {
    const Complex<double> z = all.values[i];
    // Tuned: in a blob, rounding the data moves a root far more than this many times its offset.
    constexpr int kLeastErrorRatio = 4;
    return z.im == 0 || (kLeastErrorRatio * abs(z.im) <= all.errors[i] && z.re + z.im != z.re &&
                         all.may_be_below(i, kBlob) && is_one_blob(z.re - z.im, z.re + z.im));
  }

  // Whether two such values stand for one multiple root.
  GPULIN_FN bool are_one(int i, int j) const {
    const double a = all.values[i].re, b = all.values[j].re;
    return b - a <= kLeastGap * abs(a) || (b - a <= min(all.errors[i], all.errors[j]) &&
                                           all.may_be_below(i, kBlob) && is_one_blob(a, b));
  }

  // Whether a root that lies outside the interval is as good as on its end, even in float64.
  GPULIN_OUTLINE bool belongs_at_end(const Mark& mark, double end) const {
    if (!(abs(mark.x - end) <= 2 * mark.error)) return false;
    int near = 0;
    for (int j = 0; j < all.sum.n; ++j)
      near += modulus(all.values[j] - mark.x) <= kSeparation * mark.error;
    double residual;
    return near <= mark.multiplicity &&
           all.can_move(all.call, all.row, WideComplex(mark.x), WideComplex(end), 0, residual);
  }

  // Beside a node, `roots` may give real neighbours of it for a complex pair that is far nearer to
  // it than a rounding. Then f has one certain sign at the node, and at every scale round it.
  GPULIN_OUTLINE bool only_nears_zero(double x) const {
    const WideComplex point(x);
    const auto at_node = all.at(point);
    const Probe there = all.sum.probe_in_lane(at_node, 0);
    const double residual = all.sum.backward_error(there, all.blur_of(point, 0));
    if (residual <= all.tolerance() + all.coarseness) return false;
    for (int side = -1; side <= 1; side += 2)
      for (double offset = 2 * kLeastGap * x * side; offset != 0; offset /= 2) {
        const auto t = all.at(point + WideComplex(offset));
        if (sign_of(t.f[0], 0) != sign_of(at_node.f[0], 0)) return false;
        if (all.sum.probe_in_lane(t, 0).s < there.s + 1)
          break;  // the node's own term has taken over
      }
    return true;
  }

  // `is_scattered` says that the mark's values differ, so that `roots` has not tested their mean.
  GPULIN_FN void keep_if_inside(Mark mark, bool is_scattered) const {
    const double end = mark.x - all.lo < all.hi - mark.x ? all.lo : all.hi;
    if (mark.multiplicity > 1 && mark.x != end && abs(mark.x - end) <= mark.error &&
        is_one_blob(mark.x, end))
      mark.x = end;
    const double x = all.inside(mark.x);
    if (x != mark.x && !belongs_at_end(mark, x)) return;
    if (mark.multiplicity % 2 == 0 && is_scattered && only_nears_zero(x)) return;
    mark.error += abs(x - mark.x), mark.x = x;
    if (all.count == 0 || all.marks[all.count - 1].x < x) all.marks[all.count++] = mark;
  }

  GPULIN_FN void list() const {
    for (int i = 0, next; i < all.sum.n; i = next) {
      next = i + 1;
      if (!counts_as_real(i)) continue;
      Mark mark{all.values[i].re, all.errors[i], 1};
      for (int j = next; j < all.sum.n; ++j) {
        if (!counts_as_real(j)) continue;
        if (!are_one(next - 1, j)) break;
        mark.absorb(all.values[j].re, all.errors[j]), next = j + 1;
      }
      keep_if_inside(mark, all.values[next - 1].re != all.values[i].re);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
