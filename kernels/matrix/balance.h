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
  View<int> via, is_done, is_marked, among, open, finished;

  GPULIN_FN Balancer(int m, Arena& arena) : m(m), level(arena.matrix<double>(m, m)) {
    row = arena.take<double>(m), column = arena.take<double>(m), owner = arena.take<int>(m);
    depth = arena.take<int>(m), distance = arena.take<double>(m), shift = arena.take<double>(m);
    among = arena.take<int>(m), open = arena.take<int>(m), finished = arena.take<int>(m);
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

  // Dijkstra's search over the columns among[first..end), from the distances that are set. It ends
  // at the first column without an owner, and returns that, or -1.
  GPULIN_OUTLINE int search(int first, int end, bool is_backward) const {
    int next = -1, left = end - first;  // the columns that are not done, which `open` lists
    double least = kUnreached;
    for (int k = 0; k < left; ++k) is_done[open[k] = among[first + k]] = false;
    for (int last = -1;; last = open[next], open[next] = open[--left], is_done[last] = true) {
      const double reached = least;
      next = -1, least = kUnreached;
      for (int k = 0; k < left; ++k) {
        const int j = open[k];
        double own = distance[j];
        if (last >= 0) {
          const double through =
              reached + (is_backward ? slack(owner[j], last) : slack(owner[last], j));
          if (through < own) distance[j] = own = through, via[j] = last;
        }
        const bool is_next = (own < least) | ((own == least) & (owner[j] < 0));
        least = is_next ? own : least, next = is_next ? k : next;
      }
      if (next < 0 || owner[open[next]] < 0) return next < 0 ? -1 : open[next];
    }
  }

  // Gives a row a column, by the cheapest chain of exchanges.
  GPULIN_FN bool augment(int start) const {
    stop_if_interrupted();
    for (int j = 0; j < m; ++j) distance[j] = slack(start, j), via[j] = -1;
    const int end = search(0, m, false);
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
    for (int j = 0; j < m; ++j) column[j] = -kNoLevel, owner[j] = -1, among[j] = j;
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

  // Column a leads to column b if the row that it owns has an entry there. Lists the columns that
  // `start` leads to, or that lead to it, and that are not marked yet. Each follows all that it
  // leads to. Returns the new length of the list.
  GPULIN_FN int explore(int start, bool is_backward, View<int> list, int length) const {
    int height =
        0;  // of the path, which is kept in `via`, with the next column to try in `is_done`
    is_marked[start] = true, via[0] = start, is_done[0] = 0;
    while (height >= 0) {
      const int a = via[height];
      int b = is_done[height];
      while (b < m &&
             (is_marked[b] || !has_level(is_backward ? level(owner[b], a) : level(owner[a], b))))
        ++b;
      is_done[height] = b + 1;
      if (b < m)
        is_marked[b] = true, via[++height] = b, is_done[height] = 0;
      else
        list[length++] = a, --height;
    }
    return length;
  }

  // The distances to and from a column give two extreme scalings of the block among[first..end).
  // Their mean over several columns spreads the slack of a weak cycle over all its entries. The
  // blocks before and after it make room.
  GPULIN_FN void centre_block(int first, int end) const {
    // Tuned: more columns spread the slack more evenly. A large matrix has no time for them.
    constexpr int kAnchors = 8, kLargeSize = 32, kAnchorsIfLarge = 2;
    const int size = end - first, anchors = min(size, m > kLargeSize ? kAnchorsIfLarge : kAnchors);
    for (int k = first; k < end; ++k) shift[among[k]] = 0;
    for (int turn = 0; turn < 2 * anchors; ++turn) {
      for (int k = first; k < end; ++k) distance[among[k]] = kUnreached;
      distance[among[first + turn / 2 * size / anchors]] = 0;
      search(first, end, turn % 2);
      for (int k = first; k < end; ++k)
        shift[among[k]] += (turn % 2 ? -0.5 : 0.5) * distance[among[k]] / anchors;
    }
    double room = 0;
    for (int k = first; k < end; ++k) room = max(room, abs(shift[among[k]]));
    for (int k = 0; k < m; ++k) {
      const int j = among[k];
      const double own = k < first ? room : k < end ? shift[j] : -room;
      column[j] += own, row[owner[j]] -= own;
    }
  }

  // Finds the irreducible blocks in their order, by Kosaraju's algorithm, and centres each.
  GPULIN_OUTLINE void centre() const {
    for (int j = 0; j < m; ++j) is_marked[j] = false;
    for (int j = 0, length = 0; j < m; ++j)
      if (!is_marked[j]) length = explore(j, false, finished, length);
    for (int j = 0; j < m; ++j) is_marked[j] = false;
    for (int k = m - 1, length = 0; k >= 0; --k) {
      if (is_marked[finished[k]]) continue;
      const int first = length;
      length = explore(finished[k], true, among, length);
      for (int i = first; i < length; ++i) depth[among[i]] = first;
    }
    for (int first = 0, end = 0; first < m; first = end) {
      stop_if_interrupted();
      while (end < m && depth[among[end]] == first) ++end;
      if (end - first > 1) centre_block(first, end);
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
    if (way == kByAssignment) centre();
    for (int i = 0; i < m && way; ++i)
      row[i] = nearest_integer(row[i]), column[i] = nearest_integer(column[i]);
    return way;
  }
};

}  // namespace GPULIN_NAMESPACE
