// Views of caller-owned memory: a step's workspace, and the rows of its inputs and outputs.
#pragma once

#include "interface.h"
#include "interrupt.h"
#include "numbers.h"

namespace GPULIN_NAMESPACE {

using namespace gpulin_abi;

template <class X>
struct View {
  X* data;
  Stride stride;
  GPULIN_FN X& operator[](long long i) const { return data[i * stride]; }
  GPULIN_FN View operator+(long long i) const { return {data + i * stride, stride}; }
};

template <class X>
struct Matrix {
  View<X> cells;
  int pitch;
  GPULIN_FN X& operator()(int i, int j) const { return cells[(long long)i * pitch + j]; }
};

// One lane of a number in a workspace, for code in which each lane goes its own way.
template <class V>
GPULIN_FN ScalarOf<V>& in_lane(V& x, int l) {
  return reinterpret_cast<ScalarOf<V>*>(&x)[l];
}

template <class V>
GPULIN_FN ScalarOf<V> from_lane(const V& x, int l) {
  return reinterpret_cast<const ScalarOf<V>*>(&x)[l];
}

// Hands out memory piece by piece. With none behind it, it only adds up the bytes.
struct Region {
  char* base;
  Stride stride;
  int slot;  // which of the `stride` interleaved workspaces this is
  long long used;

  template <class X>
  GPULIN_FN View<X> take(long long count) {
    constexpr long long kAlign = alignof(X) > 8 ? alignof(X) : 8;
    used = (used + kAlign - 1) / kAlign * kAlign;
#ifdef GPULIN_DEVICE
    X* first = reinterpret_cast<X*>(base + used * stride) + slot;
#else
    X* first = base ? reinterpret_cast<X*>(base + used) : nullptr;
#endif
    used += count * (long long)sizeof(X);
    return {first, stride};
  }
};

// A step's workspace. A fused kernel has two more regions, and elsewhere they are part of the
// first.
struct Arena : Region {
  Region registers = {}, bases = {};
  bool is_fused = false, has_registers = false;

  // For an array that only loops of a fixed length go through, and that no other thread reads.
  template <class X>
  GPULIN_FN View<X> take_registers(long long count) {
    if (has_registers) return registers.take<X>(count);
    return take<X>(count);
  }

  // For what follows from the bases alone, and so can serve a whole block if they are shared.
  template <class X>
  GPULIN_FN View<X> take_for_bases(long long count) {
    if (is_fused) return bases.take<X>(count);
    return take<X>(count);
  }

  // For an array that is never in use at the same time as `other`, which has `length` items. Only
  // a fused kernel is so short of memory. It must call forget_loads() between the two uses.
  template <class X, class Y>
  GPULIN_FN View<X> take_over(View<Y> other, long long length, long long count) {
    if (!is_fused || count * sizeof(X) > length * sizeof(Y)) return take<X>(count);
    return {reinterpret_cast<X*>(other.data), stride};
  }

  // An odd pitch spreads a column over the cache's sets, or over a device's banks.
  template <class X>
  GPULIN_FN Matrix<X> matrix(int rows, int columns) {
    return {take<X>((long long)rows * (columns | 1)), columns | 1};
  }
};

template <class T>
GPULIN_FN T* row_of(const Port& port, int row) {
  return reinterpret_cast<T*>(port.data + row * port.row_bytes);
}

// The problems in the lanes. Spare lanes repeat the last problem, so none holds garbage.
struct Rows {
  int first, count;
  const int* gathered = nullptr;  // if given, `first` and `count` refer to this list of rows

  GPULIN_FN int operator[](int l) const {
    const int place = first + min(l, count - 1);
    return gathered ? gathered[place] : place;
  }
};

// Entry j of each lane's row of a port. T is the type in memory.
template <class V, class T = ScalarOf<V>>
struct Cursor {
  static constexpr int kWidth = Lanes<V>::width;
  T* row[kWidth];

  GPULIN_FN Cursor(const Port& port, Rows rows) {
    for (int l = 0; l < kWidth; ++l) row[l] = row_of<T>(port, rows[l]);
  }

  template <class K>
  GPULIN_FN K get(int j) const {
    if constexpr (kIsComplex<K>) {
      return {get<V>(2 * j), get<V>(2 * j + 1)};
    } else {
      V x(0);
      for (int l = 0; l < kWidth; ++l) {
        if constexpr (sizeof(T) < sizeof(ScalarOf<V>) && T(0.5) != T(0))
          set_lane(x, l, widen(row[l][j]));
        else
          set_lane(x, l, ScalarOf<V>(row[l][j]));
      }
      return x;
    }
  }

  // Writes one lane only, for results whose place differs from lane to lane.
  template <class K>
  GPULIN_FN void put_lane(int l, int j, const K& x) const {
    if constexpr (kIsComplex<K>) {
      put_lane(l, 2 * j, x.re);
      put_lane(l, 2 * j + 1, x.im);
    } else {
      row[l][j] = T(lane(x, l));
    }
  }

  template <class K>
  GPULIN_FN void put(int j, const K& x) const {
    for (int l = 0; l < kWidth; ++l) put_lane(l, j, x);
  }
};

}  // namespace GPULIN_NAMESPACE
