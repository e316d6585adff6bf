// by_samples.h for a team of threads that share one problem of high degree.
//
// They share all that costs n^2: the weights, the samples, their transform, each halving, and the
// tests of the roots. Rank 0 loads the coefficients, solves the leaves, and lists the roots.
#pragma once
#include "by_samples.h"

namespace GPULIN_NAMESPACE {

template <class T>
struct TeamBySamplesStep : BySamplesStep<double, T> {
  using Base = BySamplesStep<double, T>;
  using Base::Base, Base::search, Base::team;

  GPULIN_FN void run(const Call& call, Rows row) {
    this->share_bases(call, row, team);
    by_leader(team, [&] { search.start(call, row, this->load(call, row)); });
    broadcast(team, static_cast<FramedSum<double>&>(*this)), broadcast(team, search);
    this->find_brackets();
    search.doubt(search.brackets.has(search.n));
    broadcast(team, search);
    const int count = search.is_open ? search.brackets.most : 0;
    in_shares(team, count, [&](int k) {
      Bracket<double> b = search.brackets.items[k];
      b.x = this->improved(b, true);
      search.roots.items[k] = search.test(this->tables, b, true);
    });
    search.doubt(total(team, !search.is_open) > 0);
    if (team.rank) return;
    double previous = not_a_number<double>();
    for (int k = 0; k < count; ++k) search.list(search.roots.items[k], true, previous);
    search.store(call, row);
  }
};

}  // namespace GPULIN_NAMESPACE
