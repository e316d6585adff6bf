// Ctrl-C. Each loop that can run for long calls stop_if_interrupted(), which costs one load.
// A step owns no memory, so an exception can leave it at any point. A device cannot be stopped.
#pragma once

#include "portable.h"

#ifndef GPULIN_DEVICE
namespace gpulin_abi {

struct Interrupted {};
inline int interrupt_is_pending = 0;
inline thread_local bool thread_is_stoppable = false;  // other threads' calls must go on

GPULIN_OUTLINE void stop_if_stoppable() {
  if (thread_is_stoppable) throw Interrupted{};
}

}  // namespace gpulin_abi
#endif

namespace GPULIN_NAMESPACE {

GPULIN_FN void stop_if_interrupted() {
#ifndef GPULIN_DEVICE
  if (__builtin_expect(__atomic_load_n(&gpulin_abi::interrupt_is_pending, __ATOMIC_RELAXED), 0))
    gpulin_abi::stop_if_stoppable();
#endif
}

}  // namespace GPULIN_NAMESPACE
