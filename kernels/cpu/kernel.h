// What each instruction set's build offers to the handler. Plain data only.
#pragma once

#include "../core/call.h"
#include "../steps.h"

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

using KernelFor = Kernel (*)(const Call&);

}  // namespace gpulin_abi

#define GPULIN_DECLARE_KERNEL(name, ...) gpulin_abi::Kernel name##_kernel(const gpulin_abi::Call&);
#define GPULIN_DECLARE_BUILD(build)               \
  namespace build {                               \
  GPULIN_STEPS(GPULIN_DECLARE_KERNEL)             \
  GPULIN_DECLARE_KERNEL(fastest_polish, )         \
  GPULIN_DECLARE_KERNEL(fastest_real_by_powers, ) \
  }
GPULIN_DECLARE_BUILD(gpulin_baseline)
GPULIN_DECLARE_BUILD(gpulin_avx2)
GPULIN_DECLARE_BUILD(gpulin_avx512)

// One problem at a time, for batches that would leave the lanes empty.
namespace gpulin_single {
GPULIN_PENCIL_STEPS(GPULIN_DECLARE_KERNEL)
GPULIN_DECLARE_KERNEL(lapack, )
GPULIN_DECLARE_KERNEL(lapack_for_failed_rows, )
}  // namespace gpulin_single

#undef GPULIN_DECLARE_BUILD
#undef GPULIN_DECLARE_KERNEL
