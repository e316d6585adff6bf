// What P itself says about a list of eigenvalues, at points that are none.
//
// The rungs are points on a ray from the smallest scale to far beyond the largest. If P is singular
// within the tolerance at all of them, it is singular. If it is so from some rung on, that is the
// horizon, near which rounding can send a value to infinity. Where P is regular, det P divided by
// the product of all x - z must be one constant, or a value is missing.
#pragma once

#include "eigenpairs.h"

namespace GPULIN_NAMESPACE {

template <class K, class V>
struct Ladder {
  using Z = Complex<double>;
  // Tuned: the rungs lie at least 2 bits apart. More of them locate a lost value more closely.
  static constexpr int kRungsInRange = 16, kLeastSpacing = 2;
  // Derived: no cancellation of doubles puts an eigenvalue so many bits beyond the last corner.
  static constexpr int kFarBits = 60;
  static constexpr int kMostRungs = kRungsInRange + kFarBits / kLeastSpacing + 8, kAround = 4;
  static constexpr double kHighestLevel = 1000;  // Derived: it leaves room below overflow

  Polisher<K, V>& problem;
  View<Sounding> rungs, around;
  int count;
  double horizon;  // the level of |y| there, or -kNoLevel

  GPULIN_FN Ladder(Polisher<K, V>& problem, Arena& arena)
      : problem(problem),
        rungs(arena.take<Sounding>(kMostRungs)),
        around(arena.take<Sounding>(kAround)) {}

  GPULIN_FN bool is_singular(const Sounding& at) const { return !(at.defect > problem.tolerance); }

  // Tuned: det P has a few correct digits, and owes little to the values at the horizon.
  GPULIN_FN bool is_reliable(const Sounding& at) const {
    constexpr double kLeastDefect = 0x1p13 * kEps;
    return at.defect > kLeastDefect;
  }

  GPULIN_FN double level_at(const Sounding& at) const { return level_of(problem.p.size_of(at.x)); }

  // Tuned: the digits of the directions are arbitrary, so that no eigenvalue is likely to lie
  // there. A basis on the frame is well conditioned only near it, at 0.1373 + 0.5i / degree.
  GPULIN_OUTLINE void climb() {
    const Z on_circle(0.3291, 0.9443), near_interval(0.1373, 0.5 / max(problem.p.degree, 1));
    const auto [low, high] = problem.scales();
    const auto add = [&](double level) {
      rungs[count++].x = problem.p.in_x(on_circle, max(min(level, kHighestLevel), -kHighestLevel));
    };
    const int first = problem.p.is_monomial ? -kLeastSpacing : 0;
    const double spacing = max(floor((high - low) / kRungsInRange) + 1, double(kLeastSpacing));
    count = 0;
    if (!problem.p.is_monomial) rungs[count++].x = problem.p.in_x(near_interval, 0);
    for (double level = low + first; level < high; level += spacing) add(level);
    add(high), add(high + kFarBits - 2 * kLeastSpacing), add(high + kFarBits);
    problem.probe(rungs, count);
    if (!is_reliable(rungs[count - 1]) || is_singular(rungs[count - 1])) {
      count -= 2;
      const auto is_beyond = [&](const Sounding& at) {
        return is_singular(at) && !is_reliable(at);
      };
      for (int bits = 0; bits < kFarBits && !is_beyond(rungs[count - 1]);) {
        const int done = count;
        for (int k = 0; k < kAround; ++k) add(high + (bits += kLeastSpacing));
        problem.probe(rungs + done, kAround);
      }
    }
    horizon = -kNoLevel;
    for (int k = count - 1; k >= 0 && is_singular(rungs[k]); --k) horizon = level_at(rungs[k]);
  }

  GPULIN_FN bool is_regular() const {
    bool found = false;
    for (int k = 0; k < count; ++k) found |= !is_singular(rungs[k]);
    return found;
  }

  // Whether P is so near to singular everywhere that the horizon says nothing about the values.
  // Tuned: more fails more problems in float32, and less lets true values pass for infinite.
  GPULIN_FN bool is_nearly_singular() const {
    constexpr double kMargin = 16;
    return most_regular().defect < kMargin * problem.tolerance;
  }

  // By how many bits det P grows from one point to another beyond what the list explains, and how
  // many of them the errors of its values could account for.
  struct Growth {
    double bits, doubt;
    GPULIN_FN bool is_explained() const { return abs(bits) <= doubt; }
  };
  GPULIN_OUTLINE Growth growth(const Sounding& from, const Sounding& to) const {
    // Tuned: half of the bit that a lost value adds with each doubling of x, and the most that one
    // uncertain value is taken to change.
    constexpr double kLeastDoubt = 0.5, kMostForOne = 2;
    Growth found{to.level - from.level, kLeastDoubt};
    const double way = rough_abs(to.x - from.x);
    double product = 1;
    for (int i = 0; i < problem.list.count; ++i) {
      const Eigenvalue& e = problem.list[i];
      const double before = modulus(from.x - e.z), after = modulus(to.x - e.z);
      product *= after / before;
      found.bits -= exponent_of(product), product *= unit_scale(product);
      const double share =
          first_order_error(e, kEps) / min(before, after) * (way / max(before, after));
      found.doubt += min(share, kMostForOne);
    }
    found.bits -= rough_log2(product);
    return found;
  }

  GPULIN_FN const Sounding& most_regular() const {
    int best = 0;
    for (int k = 1; k < count; ++k)
      if (rungs[k].defect > rungs[best].defect) best = k;
    return rungs[best];
  }

  GPULIN_OUTLINE bool is_complete() const {
    bool all = true;
    for (int k = 0; k < count; ++k)
      all &= !is_reliable(rungs[k]) || growth(most_regular(), rungs[k]).is_explained();
    return all;
  }

  // Adds as many starts as det P grows too fast at the last reliable rung, on the circle where that
  // growth seems to begin. Returns whether it added any.
  GPULIN_OUTLINE bool add_missing() const {
    int first = -1, before = -1, last = -1;
    for (int k = 0; k < count; ++k)
      if (is_reliable(rungs[k])) first = first < 0 ? k : first, before = last, last = k;
    if (before < 0) return false;
    const double run = level_at(rungs[last]) - level_at(rungs[before]);
    const double slope = nearest_integer(growth(rungs[before], rungs[last]).bits / max(run, 1.0));
    const double room = problem.p.levels.at_infinity.count - problem.list.count;
    const int missing = slope >= 1 ? int(min(slope, room)) : 0;
    for (int k = 0; k < missing; ++k) {
      const double level = level_at(rungs[last]) - growth(rungs[first], rungs[last]).bits / slope;
      const double angle = (2 * kPi * k + 1) / missing;
      problem.list.append(problem.p.in_x({cos(angle), sin(angle)}, nearest_integer(level)));
    }
    return missing;
  }

  // Whether P is singular within the tolerance all the way from this value to the horizon.
  GPULIN_OUTLINE bool may_be_infinite(const Eigenvalue& e) const {
    // Tuned: the first step is short enough to find the regular ring round a multiple eigenvalue.
    constexpr double kBitsBetweenSteps = 3;
    const auto& p = problem.p;
    const double size = p.size_of(e.z);
    if (!problem.is_loose(e) || level_of(size) + kLeastSpacing < horizon) return false;
    const Z offset = e.z - p.centre;
    const Z outwards = is_nonzero(offset) ? offset * (1 / modulus(offset)) : Z(1.0);
    for (int k = 0; k < kAround; ++k)
      around[k].x = e.z + outwards * (size * p.width * power_of_two(-kBitsBetweenSteps * k));
    problem.probe(around, kAround);
    bool all = true;
    for (int k = 0; k < kAround; ++k) all &= is_singular(around[k]);
    return all;
  }

  // A simple eigenvalue that stands twice in the list takes many bits from the growth beside it.
  // Tuned: each value within a few radii may take or add one by rounding.
  GPULIN_FN bool has_its_zeros(const Sounding& beside, double radius) const {
    constexpr double kFewRadii = 8;
    Growth found = growth(most_regular(), beside);
    for (int j = 0; j < problem.list.count; ++j)
      found.doubt += rough_abs(problem.list[j].z - beside.x) < kFewRadii * radius;
    return !is_reliable(most_regular()) || found.is_explained();
  }

  // The error of a value in a cluster, where the first order says nothing: the radius at which P is
  // clearly regular on all sides. Returns false if det P has fewer zeros there than the list.
  GPULIN_OUTLINE bool enclose(int i) const {
    constexpr int kMostTries = 48;         // Tuned: enough to grow from eps to 1
    constexpr double kLargestGrowth = 16;  // Tuned: more overshoots a defective eigenvalue's radius
    constexpr double kClearly = 4;         // Tuned: times the value's own defect, or the noise
    // Derived: from the edge of a disc, one of four directions stays in it for sqrt(2) radii.
    constexpr double kDiameters = 1.5;
    Eigenvalue& e = problem.list[i];
    const double wanted = kClearly * max(e.defect, kAim / 2);
    // Tuned: a tiny error of first order is about right, and the first try should then succeed.
    constexpr double kTiny = 0x1p-36, kFirstMargin = 8;
    const double size = max(problem.resolution(e.z), modulus(e.z));
    const double guess =
        e.error < kTiny * size ? kFirstMargin * e.error : min(e.error, problem.list.gap(i));
    double radius = max(guess, 2 * kEps * size);
    for (int attempt = 0; attempt < kMostTries; ++attempt) {
      for (int k = 0; k < kAround; ++k)
        around[k].x = e.z + Z(k & 1 ? 1.0 : -1.0, k & 2 ? 1.0 : -1.0) * (radius * sqrt(0.5));
      problem.probe(around, kAround);
      double least = wanted;
      for (int k = 0; k < kAround; ++k) least = min(least, around[k].defect);
      if (least >= wanted) {
        e.error = kDiameters * radius;
        return has_its_zeros(around[0], radius);
      }
      radius *= max(min(sqrt(wanted / least), kLargestGrowth), 2.0);
      if (level_of(radius / problem.p.width) > min(horizon + kLeastSpacing, kHighestLevel)) break;
    }
    return true;
  }
};

}  // namespace GPULIN_NAMESPACE
