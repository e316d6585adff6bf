// What each instruction set's build offers to the handler. Plain data only.
#pragma once

#include "../core/call.h"

namespace gpulin_abi {

// Groups of problems are claimed from `next`, `grain` groups at a time.
struct Queue {
  int count, next, grain;
  const int* gathered;  // the rows to take, or null for the first `count`
};

struct Kernel {
  int width;  // of a group
  long long (*workspace)(const Call&);
  void (*work)(const Call&, char* workspace, Queue&);
};

}  // namespace gpulin_abi

#define GPULIN_DECLARE(name)                                                \
  namespace name {                                                          \
  gpulin_abi::Kernel pencil_kernel(int step, const gpulin_abi::Call& call); \
  gpulin_abi::Kernel roots_kernel(int step, const gpulin_abi::Call& call);  \
  gpulin_abi::Kernel refine_kernel(int step, const gpulin_abi::Call& call); \
  gpulin_abi::Kernel rescue_kernel(int step, const gpulin_abi::Call& call); \
  gpulin_abi::Kernel curves_kernel(int step, const gpulin_abi::Call& call); \
  }
GPULIN_DECLARE(gpulin_baseline)
GPULIN_DECLARE(gpulin_avx2)
GPULIN_DECLARE(gpulin_avx512)
#undef GPULIN_DECLARE

// One problem at a time, for batches that would leave the lanes empty.
namespace gpulin_single {
gpulin_abi::Kernel pencil_kernel(int step, const gpulin_abi::Call& call);
gpulin_abi::Kernel lapack_kernel(int type, bool failed_rows_only);
gpulin_abi::Kernel large_null_vectors_kernel(int type);
}  // namespace gpulin_single
