// The fused steps of `real_roots`: by_powers.h or by_samples.h, in one thread's registers and
// shared memory. They have less room for subdivision, and leave pending what needs more.
#pragma once
#include "by_powers.h"
#include "by_samples.h"

namespace GPULIN_NAMESPACE {

// Tuned: it separates 20 evenly spread roots. More would leave room for fewer threads.
constexpr int kFusedDepth = 6;

template <class S, class T>
struct FusedRealStep : S {
  using S::search;
  View<int> count;  // of this thread's roots

  GPULIN_FN FusedRealStep(const Call& call, Arena& arena, Team team)
      : S(call, arena, team), count(arena.take<int>(1)) {}

  GPULIN_FN void run(const Call& call, Rows row) {
    this->solve(call, row);
    count[0] = search.is_open ? search.roots.most : 0;
    RealAnswer<T>(call, row[0]).put_verdict(count[0], search.is_open ? kOk : kPending);
  }

  GPULIN_FN void write(const Call& call, const Tile& tile) const {
    tile.each_entry(RealIo::sizes(call).slots, [&](int row, int k) {
      const RealRoot<double> root = k < tile.of(row, count)[0] ? tile.of(row, search.roots.items)[k]
                                                               : RealAnswer<T>::no_root();
      search.is_narrow ? RealAnswer<T>(call, row).put(k, root)
                       : RealAnswer<double>(call, row).put(k, root);
    });
  }
};

template <class T>
using FusedByPowersStep = FusedRealStep<ByPowersStep<double, T, kFixedDegree, kFusedDepth>, T>;
template <class T>
using FusedBySamplesStep = FusedRealStep<BySamplesStep<double, T, kFusedDepth>, T>;

}  // namespace GPULIN_NAMESPACE
