// What the threads of a device do together: a team that shares one problem exchanges values, and a
// block whose threads each have a problem writes their results.
#pragma once
#include "memory.h"

namespace GPULIN_NAMESPACE {

// Derived: room for the largest value that a step broadcasts. gpulin/_backend/geometry.py mirrors
// it.
constexpr int kMailboxBytes = 512;

// The functions of a team that is a whole block. Every member must call them, and each then also
// sees all that the others have written. The mailbox is the start of the block's shared memory.
#ifdef GPULIN_DEVICE
extern __shared__ double shared_memory[];

// Gives everyone the x of rank 0.
template <class X>
GPULIN_FN void broadcast(Team team, X& x) {
  static_assert(sizeof(X) <= kMailboxBytes);
  if (team.size == 1) return;
  X& mailbox = *reinterpret_cast<X*>(shared_memory);
  if (team.rank == 0) mailbox = x;
  team.sync();  // all see the value
  x = mailbox;
  team.sync();  // all have read it
}

GPULIN_FN int total(Team team, int part) {
  int* mailbox = reinterpret_cast<int*>(shared_memory);
  if (team.rank == 0) *mailbox = 0;
  team.sync();  // all see the zero
  atomicAdd(mailbox, part);
  team.sync();  // all see the sum
  const int sum = *mailbox;
  team.sync();  // all have read it
  return sum;
}
#else
template <class X>
GPULIN_FN void broadcast(Team, X&) {}
GPULIN_FN int total(Team, int part) { return part; }
#endif

// Rank 0 does the work, between two barriers.
template <class F>
GPULIN_FN void by_leader(Team team, F work) {
  team.sync();  // all have read what it will change
  if (team.rank == 0) work();
  team.sync();  // all see the change
}

// Calls visit(i) for this member's share of 0 <= i < count, between two barriers.
template <class F>
GPULIN_FN void in_shares(Team team, int count, F visit) {
  team.sync();  // all have read what it will change
  for (int i = team.rank; i < count; i += team.size) visit(i);
  team.sync();  // all see the changes
}

// Neighbouring problems, one for each thread of a block, whose workspaces stand in a row.
struct Tile {
  Team team;
  int first, count;  // of the problems
  int pitch;         // the bytes from one workspace to the next

  // What `mine` is to this thread, for the thread that has problem `row`.
  template <class X>
  GPULIN_FN View<X> of(int row, View<X> mine) const {
    const int shift = (row - first - team.rank) * pitch;
    return {reinterpret_cast<X*>(reinterpret_cast<char*>(mine.data) + shift), mine.stride};
  }

  // Calls visit(row, k) for k < length. Neighbouring threads take neighbouring entries of an
  // output, so their stores coalesce.
  template <class F>
  GPULIN_FN void each_entry(int length, F visit) const {
    const unsigned divisor = max(length, 1);
    for (unsigned at = team.rank; at < unsigned(count * length); at += team.size)
      visit(first + int(at / divisor), int(at % divisor));
  }
};

}  // namespace GPULIN_NAMESPACE
