// One problem's list of eigenvalues, with what is known of each.
#pragma once

#include "../core/memory.h"

namespace GPULIN_NAMESPACE {

// Flags that say what the partner of an eigenvalue is. Mirrored by gpulin/_polyeig/steps.py.
enum Symmetry : int { kNegated = 1, kReciprocal = 2, kConjugated = 4 };

struct Eigenvalue {
  using Z = Complex<double>;
  Z z;
  Z step;              // Newton's or, during Aberth's iteration, the log derivative of det P
  double defect;       // the relative change of each entry that makes z exact
  double excess;       // the same, less what the rounding of z can cause
  double sensitivity;  // how far a relative change of 1 moves z, to first order
  double error;
  double backward_error, condition;  // in the given units, for the report
  bool is_measured;                  // whether all the above belong to this z, as its vectors do
  bool is_structural;                // a zero that follows from the zeros of the coefficients
  bool has_zero_pivot;               // in the careful path, where P(z) then counts as singular
  bool has_own_vectors;              // independent of those of its earlier copies
  int slot;                          // of the vectors

  GPULIN_FN void move_to(Z to) {
    if (!is_nonzero(to - z)) return;
    error += modulus(to - z), z = to, is_measured = false;
  }
};

struct Spectrum {
  using Z = Complex<double>;
  View<Eigenvalue> values;  // the unused ones hold the free slots
  View<int> partner, choice;
  View<Z> moved;
  int capacity, count = 0;

  GPULIN_FN Spectrum(int n, Arena& arena) : values(arena.take<Eigenvalue>(n)), capacity(n) {
    partner = arena.take<int>(n), choice = arena.take<int>(n), moved = arena.take<Z>(n);
  }

  GPULIN_FN Eigenvalue& operator[](int i) const { return values[i]; }

  GPULIN_FN void clear() {
    count = 0;
    for (int i = 0; i < capacity; ++i) values[i].slot = i;
  }

  // Returns whether it took the value.
  GPULIN_FN bool append(Z z) {
    if (count == capacity || !is_finite(z)) return false;
    Eigenvalue& e = values[count++];
    e.z = z, e.error = 0,
    e.is_measured = e.is_structural = e.has_zero_pivot = e.has_own_vectors = false;
    return true;
  }

  template <class F>
  GPULIN_FN void remove_if(F is_unwanted) {
    int kept = 0;
    for (int i = 0; i < count; ++i)
      if (!is_unwanted(values[i])) swap(values[kept++], values[i]);
    count = kept;
  }

  // Leaves the indices in `choice`, in order. Counting has no branch to mispredict.
  template <class F>
  GPULIN_FN void rank(F is_before) const {
    for (int i = 0, end = count; i < end; ++i) {
      const Z z = values[i].z;
      int place = 0;
      for (int j = 0; j < i; ++j) place += !is_before(z, values[j].z);
      for (int j = i + 1; j < end; ++j) place += is_before(values[j].z, z);
      choice[place] = i;
    }
  }

  // The distance to the nearest other value, along the axis on which it is larger.
  GPULIN_FN double gap(int i) const {
    const Z z = values[i].z;
    double least = Format<double>::most;
    for (int j = 0, end = count; j < end; ++j) {
      const double distance = max(abs(values[j].z.re - z.re), abs(values[j].z.im - z.im));
      least = min(least, j == i ? least : distance);
    }
    return least;
  }

  // The first value that is exactly z, or -1.
  GPULIN_FN int find(Z z) const {
    for (int j = 0; j < count; ++j)
      if (values[j].z.re == z.re && values[j].z.im == z.im) return j;
    return -1;
  }

  GPULIN_FN static Z mirror(Z z, int symmetry) {
    if (symmetry & kConjugated) z = conj(z);
    return symmetry & kReciprocal ? Z(1.0) / z : symmetry & kNegated ? -z : z;
  }

  // The relative distance between one value and the image of another, which is at most 1.
  GPULIN_FN double mismatch(int i, int j, int symmetry) const {
    const Z a = values[min(i, j)].z, b = mirror(values[max(i, j)].z, symmetry);
    const double cost = is_nonzero(a - b) ? modulus(a - b) / (modulus(a) + modulus(b)) : 0;
    return cost <= 1 ? cost : 1;
  }

  // A small value of a reciprocal list may be the partner of an infinite one. Tuned: at this cost a
  // fair finite partner is preferred, and a larger bound would set more true values to 0.
  GPULIN_FN double cost_with_infinity(int i, int symmetry) const {
    constexpr double kNearZero = 1e-3, kCost = 0.5;
    const double size = modulus(values[i].z);
    return symmetry & kReciprocal && count < capacity && size < kNearZero ? kCost + size : 1;
  }

  // Gives each value a partner, which may be itself. The closest pairs go first.
  GPULIN_OUTLINE void match(int symmetry) const {
    for (int i = 0; i < count; ++i) partner[i] = -1;
    for (int left = count; left;) {
      stop_if_interrupted();
      for (int i = 0; i < count; ++i) {
        if (partner[i] >= 0) continue;
        double least = 2;
        for (int j = 0; j < count; ++j) {
          if (partner[j] >= 0) continue;
          const double cost =
              min(mismatch(i, j, symmetry), i == j ? cost_with_infinity(i, symmetry) : 1);
          if (cost < least) least = cost, choice[i] = j;
        }
      }
      for (int i = 0; i < count; ++i)
        if (partner[i] < 0 && choice[choice[i]] == i) partner[i] = choice[i], --left;
    }
  }

  // Moves to the nearest list that has the symmetry.
  GPULIN_OUTLINE void pair(int symmetry) const {
    bool has_it = symmetry == kConjugated;
    for (int i = 0; i < count && has_it; ++i) {
      int surplus = 0;
      for (int j = 0; j < count; ++j)
        surplus +=
            !is_nonzero(values[j].z - values[i].z) - !is_nonzero(values[j].z - conj(values[i].z));
      has_it = !surplus;
    }
    if (has_it) return;
    match(symmetry);
    for (int i = 0; i < count; ++i) {
      const int j = partner[i];
      const Z own = values[i].z, other = values[j].z, image = mirror(other, symmetry);
      // The smaller of a pair is set to the mean, and the larger to the image of that.
      if (modulus(other) < modulus(own) || (modulus(other) == modulus(own) && j < i)) continue;
      Z mean = is_nonzero(own - image) ? own * 0.5 + image * 0.5 : own;
      if (symmetry & kReciprocal && i == j)
        mean = cost_with_infinity(i, symmetry) < 1 ? Z(0.0) : mean * (1 / modulus(mean));
      moved[j] = mirror(mean, symmetry), moved[i] = mean;
    }
    move_all();
  }

  GPULIN_FN void move_all() const {
    for (int i = 0; i < count; ++i)
      if (is_finite(moved[i])) values[i].move_to(moved[i]);
  }

  // Moves each value to the middle of the box round its copies, which keeps any symmetry.
  template <class F>
  GPULIN_FN void coalesce(F are_copies) const {
    for (int i = 0; i < count; ++i) {
      Z low = values[i].z, high = low;
      for (int j = 0; j < count; ++j) {
        if (j == i || !are_copies(values[i], values[j])) continue;
        const Z z = values[j].z;
        low = {min(low.re, z.re), min(low.im, z.im)},
        high = {max(high.re, z.re), max(high.im, z.im)};
      }
      moved[i] = is_nonzero(high - low) ? low * 0.5 + high * 0.5 : low;
    }
    move_all();
    for (int i = 0; i < count; ++i)  // equal values cannot be told apart
      for (int j = 0; j < count; ++j)
        if (!is_nonzero(values[i].z - values[j].z))
          values[i].error = max(values[i].error, values[j].error);
  }
};

}  // namespace GPULIN_NAMESPACE
