// The twin of polish.h for a team of threads that share one problem of high degree.
//
// Rank 0 loads the coefficients and places the starts. Each member then moves, tests and writes its
// own share of the values. Those of one round move at once, so they see each other's old places.
#pragma once
#include "iteration.h"
#include "order.h"

namespace GPULIN_NAMESPACE {

template <class K>
struct TeamRootsStep {
  using T = RealOf<K>;
  using Test = RootTest<Iteration<K>>;

  // All that rank 0 changes outside the workspace.
  struct State {
    Iteration<K> it;
    Test test;
    bool is_plain, is_guessed;
  } state;
  Team team;
  RootOrder<T, Test::kPaired> order;

  GPULIN_FN TeamRootsStep(const Call& call, Arena& arena, Team team)
      : state{{call, arena}, {}, false, false}, team(team) {
    state.test.roots = arena.take<Root<T>>(state.it.n);
    order.numbers = arena.take<int>(state.it.n);
  }

  GPULIN_FN void load(const Call& call, Rows row) {
    Iteration<K>& it = state.it;
    const bool in_range = it.template load<T>(call, row) && it.is_stable();
    const Triage<T> triage = it.triage(in_range);
    state.is_plain = triage.plain;
    state.is_guessed = in_range && !triage.is_lowered && SumIo::sizes(call).eigenvalues;
    if (!state.is_guessed) return;
    const Proposals<K> eigenvalues(call, row, it.frame.centre);
    for (int i = 0; i < it.n; ++i) it.values[i] = eigenvalues[i];
    it.place_known_zeros();
  }

  GPULIN_OUTLINE void iterate() const {
    const Iteration<K>& it = state.it;
    for (int sweep = 0; sweep < most_sweeps(it.n); ++sweep) {
      int moving = 0;
      for (int first = 0; first < it.n; first += team.size) {
        const int i = first + team.rank;
        Approximation<T> value = it.values[min(i, it.n - 1)];
        const bool moves = i < it.n && value.moving;
        if (moves) aberth_step(it.tables, it.values, it.n, i, it.frame.radius, value);
        moving += moves && value.moving;
        team.sync();  // all have read the old places
        if (moves) it.values[i] = value;
        team.sync();  // all see the new places
      }
      if (!total(team, moving)) return;
    }
  }

  // Writes the roots if they pass.
  GPULIN_OUTLINE bool finish(const Call& call, int row, Route route) {
    const Iteration<K>& it = state.it;
    Test& test = state.test;
    by_leader(team, [&] { test.collect(it, true, [&](int i) { return it.values[i]; }); });
    broadcast(team, test);
    bool passes = true;
    T root_count = 0;
    in_shares(team, test.most, [&](int i) {
      for (int k = 0; k < kNewtonSteps; ++k) test.polish(it, i);
      passes = test.test(it, i, passes, root_count);
    });
    in_shares(team, it.n, [&](int slot) { order.numbers[slot] = 0; });
    if (total(team, int(root_count)) != int(it.degree)) return false;
    in_shares(team, test.most, [&](int i) { passes = passes && test.is_apart(it, i); });
    if (total(team, !test.is_nonzero_function(it, passes))) return false;
    in_shares(team, test.most, [&](int i) { order.enter(test.roots, test.most, i); });
    const Answer<T> answer(call, row);
    in_shares(team, it.n, [&](int slot) { order.write(answer, test.roots, slot); });
    if (team.rank == 0) answer.put_verdict(int(it.degree), kOk, route);
    return true;
  }

  GPULIN_FN void run(const Call& call, Rows row) {
    const Iteration<K>& it = state.it;
    state.it.share_bases(call, row, team);
    by_leader(team, [&] { load(call, row); });
    broadcast(team, state);
    if (state.is_guessed && finish(call, row[0], kByEigenvalues)) return;
    if (state.is_plain) {
      by_leader(team, [&] { it.start(call, true, state.is_guessed); });
      iterate();
      if (finish(call, row[0], kByIteration)) return;
    }
    if (team.rank == 0)
      leave_pending<T>(call, row[0], it.values, 0, state.is_plain ? int(it.degree) : 0);
  }
};

}  // namespace GPULIN_NAMESPACE
