// Balances the rows and columns of one square matrix, which is given by the levels of its entries.
//
// The result is a Hungarian scaling (Olschowka and Neumaier, 1996): no entry is above 1, and the
// entries of one permutation are 1. Shortest paths find it from any start, where an iteration on
// norms would stall on a companion or a triangular matrix. Of the many such scalings it takes one
// in the middle, which makes a matrix symmetric if any scaling does.
#pragma once

#include "../core/memory.h"

namespace GPULIN_NAMESPACE {

// The level of zero. Derived: no sum of true levels comes near half of it.
constexpr double kNoLevel = -0x1p60;

GPULIN_FN bool has_level(double level) { return level > kNoLevel / 2; }

// log2 |x| to within 0.02, or 0.5 if x is complex. It has so few bits that sums of levels are
// exact, and a factor 2^k changes it by exactly k.
template <class K>
GPULIN_FN double level_of(K x) {
  constexpr int kBits = 8;                  // Tuned: more would leave fewer bits for the sums
  constexpr double kCurvature = 11.0 / 32;  // Tuned: fits a parabola to log2 on [1, 2]
  const double size = max(abs(real(x)), abs(imag(x)));
  const int top = int(bit_cast<unsigned long long>(size) >> (Format<double>::digits - kBits));
  const double part = double(top & ((1 << kBits) - 1)) / (1 << kBits);
  const double linear = double(top) / (1 << kBits) - Format<double>::bias;
  return size == 0 ? kNoLevel : linear + part * (1 - part) * kCurvature;
}

// x 2^e for an integer e, which may lie outside the range of the type.
template <class K>
GPULIN_FN K times_power(K x, double e) {
  constexpr double edge = Format<double>::bias - 1;
  if (abs(e) <= edge)
    return x * bit_cast<double>((long long)(e + Format<double>::bias) << Format<double>::digits);
  const double first = max(min(e, edge), -edge);
  return x * power_of_two(first) * power_of_two(min(e - first, edge));
}

GPULIN_FN double nearest_integer(double x) { return whole_part(x + 0.5); }

// Tuned: the bits by which an entry may exceed the mean, if means are to balance a matrix. Normal
// deviates seldom reach this, and more would let a block of small entries hide.
constexpr double kMostAboveMean = 4.5;

struct Balancer {
  static constexpr double kUnreached =
      -kNoLevel / 2;  // Derived: shorter than a path through a zero
  int m;
  Matrix<double> level;
  View<double> row, column;  // the results: level + row + column <= 0
  View<int> owner;           // the row that is assigned to each column, or -1
  View<int> depth;           // sorted by this, the columns make the matrix block upper triangular
  View<double> distance, shift;
  View<int> via, is_done, is_marked, block;

  GPULIN_FN Balancer(int m, Arena& arena) : m(m), level(arena.matrix<double>(m, m)) {
    row = arena.take<double>(m), column = arena.take<double>(m), owner = arena.take<int>(m);
    depth = arena.take<int>(m), distance = arena.take<double>(m), shift = arena.take<double>(m);
    block = arena.take<int>(m);
    via = arena.take<int>(m), is_done = arena.take<int>(m), is_marked = arena.take<int>(m);
  }

  GPULIN_FN double slack(int i, int j) const { return -(level(i, j) + row[i] + column[j]); }

  // Integer exponents that bring the entries of a spanning forest near 1. The forest follows from
  // the zeros alone, so the scaled matrix is the same in any units, and so is all that follows.
  GPULIN_OUTLINE void remove_units() const {
    for (int i = 0; i < m; ++i) row[i] = column[i] = 0, is_marked[i] = is_done[i] = false;
    int rows = 0, columns = 0;  // placed so far, and listed in `via` and `owner`
    for (int root = 0, r = 0, c = 0; rows < m; ++root) {
      if (is_marked[root]) continue;
      is_marked[root] = true, via[rows++] = root;
      while (r < rows || c < columns) {
        const bool from_row = r < rows;
        const int k = from_row ? via[r++] : owner[c++];
        for (int j = 0; from_row && j < m && columns < m; ++j)
          if (!is_done[j] && has_level(level(k, j)))
            is_done[j] = true, owner[columns++] = j, column[j] = -whole_part(level(k, j)) - row[k];
        for (int i = 0; !from_row && i < m && rows < m; ++i)
          if (!is_marked[i] && has_level(level(i, k)))
            is_marked[i] = true, via[rows++] = i, row[i] = -whole_part(level(i, k)) - column[k];
      }
    }
  }

  // Dijkstra's search over the columns, from the distances that are set. It ends at the first
  // column without an owner, and returns that, or -1.
  GPULIN_OUTLINE int search(bool is_backward) const {
    for (int j = 0; j < m; ++j) is_done[j] = false;
    for (;;) {
      int next = -1;
      double least = kUnreached;
      for (int j = 0; j < m; ++j) {
        const double own = is_done[j] ? -kNoLevel : distance[j];
        const bool is_next = (own < least) | ((own == least) & (owner[j] < 0));
        least = is_next ? own : least, next = is_next ? j : next;
      }
      if (next < 0 || owner[next] < 0) return next;
      is_done[next] = true;
      for (int j = 0, from = owner[next]; j < m; ++j) {
        const double through = least + (is_backward ? slack(owner[j], next) : slack(from, j));
        const bool is_shorter = !is_done[j] & (through < distance[j]);
        distance[j] = is_shorter ? through : distance[j], via[j] = is_shorter ? next : via[j];
      }
    }
  }

  // Gives a row a column, by the cheapest chain of exchanges.
  GPULIN_FN bool augment(int start) const {
    stop_if_interrupted();
    for (int j = 0; j < m; ++j) distance[j] = slack(start, j), via[j] = -1;
    const int end = search(false);
    if (end < 0) return false;
    row[start] += distance[end];
    for (int j = 0; j < m; ++j)
      if (is_done[j])
        column[j] -= distance[end] - distance[j], row[owner[j]] += distance[end] - distance[j];
    for (int j = end; j >= 0; j = via[j]) owner[j] = via[j] < 0 ? start : owner[via[j]];
    return true;
  }

  // Finds the permutation with the largest product. False if every one has a zero.
  GPULIN_OUTLINE bool assign() const {
    for (int j = 0; j < m; ++j) column[j] = -kNoLevel, owner[j] = -1;
    for (int i = 0; i < m; ++i) {
      double top = kNoLevel;
      for (int j = 0; j < m; ++j) top = max(top, level(i, j));
      if (!has_level(top)) return false;
      row[i] = -top;
      for (int j = 0; j < m; ++j) column[j] = min(column[j], top - level(i, j));
    }
    for (int i = 0; i < m; ++i) {
      if (!has_level(-column[i])) return false;
      is_marked[i] = false;
      for (int j = 0; j < m && !is_marked[i]; ++j)
        if (owner[j] < 0 && slack(i, j) <= 0) owner[j] = i, is_marked[i] = true;
    }
    for (int i = 0; i < m; ++i)
      if (!is_marked[i] && !augment(i)) return false;
    return true;
  }

  GPULIN_FN void search_from(int k, bool is_backward) const {
    for (int j = 0; j < m; ++j) distance[j] = j == k ? 0 : kUnreached;
    search(is_backward);
  }

  // The distances to and from a column give two extreme scalings. Their mean over several columns
  // spreads the slack of a weak cycle over all its entries. Each irreducible block has its own
  // turn, in which the blocks before and after it make room.
  GPULIN_OUTLINE void centre(int most_anchors) const {
    for (int j = 0; j < m; ++j) is_marked[j] = false;
    for (int k = 0; k < m; ++k) {
      if (is_marked[k]) continue;
      stop_if_interrupted();
      search_from(k, false);
      for (int j = 0; j < m; ++j) shift[j] = distance[j];
      search_from(k, true);
      int before = 0, size = 0;
      for (int j = 0; j < m; ++j) {
        if (max(shift[j], distance[j]) < kUnreached) block[size++] = j;
        before += distance[j] < kUnreached, shift[j] -= distance[j];
      }
      const int anchors = min(size, most_anchors);
      for (int turn = 2; turn < 2 * anchors; ++turn) {
        search_from(block[turn / 2 * size / anchors], turn % 2);
        for (int j = 0; j < m; ++j) shift[j] += turn % 2 ? -distance[j] : distance[j];
      }
      double room = 0;
      for (int i = 0; i < size; ++i)
        is_marked[block[i]] = true, depth[block[i]] = before,
        room = max(room, abs(shift[block[i]]));
      for (int j = 0; j < m; ++j) {
        const double own = max(min(shift[j], room), -room) / (2 * anchors);
        column[j] += own, row[owner[j]] -= own;
      }
    }
  }

  // A matrix without zeros is often balanced by the means of its levels (Ward, 1981).
  GPULIN_OUTLINE bool by_means() const {
    const double share = 1.0 / m;
    for (int j = 0; j < m; ++j) column[j] = depth[j] = 0;
    for (int i = 0; i < m; ++i) {
      double sum = 0;
      for (int j = 0; j < m; ++j) sum += level(i, j);
      if (!has_level(sum)) return false;
      row[i] = -sum * share;
      for (int j = 0; j < m; ++j) column[j] -= (level(i, j) + row[i]) * share;
    }
    double top = 0;
    for (int i = 0; i < m; ++i)
      for (int j = 0; j < m; ++j) top = max(top, -slack(i, j));
    for (int i = 0; i < m; ++i) row[i] -= top;
    return top <= kMostAboveMean;
  }

  // Leaves integers in `row` and `column`. There is no way if the zeros make the matrix singular.
  enum Way { kNoWay, kByMeans, kByAssignment };
  GPULIN_FN Way balance() const {
    const Way way = by_means() ? kByMeans : assign() ? kByAssignment : kNoWay;
    if (way == kByAssignment) centre(8);
    for (int i = 0; i < m && way; ++i)
      row[i] = nearest_integer(row[i]), column[i] = nearest_integer(column[i]);
    return way;
  }
};

}  // namespace GPULIN_NAMESPACE
