// How a grid of CUDA threads takes a step's problems. gpulin/_backend/geometry.py chooses the grid.
#pragma once

#define GPULIN_DEVICE
#include "../core/memory.h"

namespace gpulin_abi {

enum Mode : int {
  kThreads,       // a thread for each problem; the workspaces are interleaved in `scratch`
  kBlocksShared,  // a block for each problem, in shared memory
  kBlocksGlobal,  // a block for each problem, in its own part of `scratch`
};

// Plain data, mirrored by gpulin/_backend/cuda.py.
struct Launch {
  Call call;
  const int* live;  // the rows from *live on are padding, and their results are zero
  int* failed;      // set if the host must finish some problem
  char* scratch;
  long long workspace;  // the bytes of one problem
  long long mode;
};

}  // namespace gpulin_abi

namespace GPULIN_NAMESPACE {

extern __shared__ double shared_workspace[];

using Complex64 = Complex<float>;
using Complex128 = Complex<double>;

template <class G>
using InLanes = G;
using Doubles = double;

// Whether the host must finish a problem. A step for which that can happen has an overload.
template <class S>
GPULIN_FN bool needs_host(const S&, const Call&, int) {
  return false;
}

// Runs step S on this thread's or this block's problems.
template <class S>
GPULIN_FN void for_each_problem(const Launch& launch) {
  const Call& call = launch.call;
  const int live = min(*launch.live, call.count);
  const int thread = blockIdx.x * blockDim.x + threadIdx.x, threads = gridDim.x * blockDim.x;
  for (int k = 0; k < kMostPorts && live < call.count; ++k) {
    char* padding = row_of<char>(call.out[k], live);
    const long long bytes = (call.count - live) * call.out[k].row_bytes;
    for (long long i = thread; i < bytes; i += threads) padding[i] = 0;
  }

  const bool alone = launch.mode == kThreads;
  char* own = launch.mode == kBlocksShared ? reinterpret_cast<char*>(shared_workspace)
                                           : launch.scratch + blockIdx.x * launch.workspace;
  Arena arena = alone ? Arena{launch.scratch, threads, thread, 0} : Arena{own, 1, 0, 0};
  const Team team = alone ? Team{0, 1} : Team{int(threadIdx.x), int(blockDim.x)};
  S step(call, arena, team);
  for (int row = alone ? thread : blockIdx.x; row < live; row += alone ? threads : gridDim.x) {
    step.run(call, {row, 1});
    if (team.rank == 0 && needs_host(step, call, row)) atomicOr(launch.failed, 1);
  }
}

}  // namespace GPULIN_NAMESPACE
