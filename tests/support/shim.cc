// Runs the unchanged CUDA entry points on a CPU: blocks in turn, and a block's threads together.
//
// By default a block's threads are coroutines, which is fast and exposes a barrier that some of
// them miss. With SHIM_THREADS they are real threads, for ThreadSanitizer.
#include <pthread.h>
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

struct Index {
  unsigned x;
};
static thread_local Index threadIdx;
static Index blockIdx, blockDim, gridDim;
// A barrier for so many neighbouring threads, of which this is one.
static void wait_for(unsigned first, unsigned count);
inline void __syncthreads() { wait_for(0, blockDim.x); }
inline void __syncwarp(unsigned mask) {
  if (!(mask >> threadIdx.x % 32 & 1)) std::abort();
  wait_for(threadIdx.x / 32 * 32 + __builtin_ctz(mask), __builtin_popcount(mask));
}
inline int atomicAdd(int* at, int x) { return __atomic_fetch_add(at, x, __ATOMIC_RELAXED); }
#define __device__
#define __global__
#define __shared__

#include "cuda/steps.cu"

constexpr size_t kSharedBytes = 48 * 1024;
double gpulin::shared_memory[kSharedBytes / sizeof(double)];

using gpulin_abi::Launch;
using Entry = void (*)(Launch);

#ifdef SHIM_THREADS
// All the barriers of one launch are for teams of one size.
static pthread_barrier_t barriers[1024];
static unsigned team_size;
static void wait_for(unsigned first, unsigned count) {
  if (count != team_size) std::abort();
  pthread_barrier_wait(&barriers[first]);
}

static bool run_block(Entry entry, const Launch& launch) {
  team_size = launch.plan.team > 1 ? launch.plan.team : blockDim.x;
  for (unsigned t = 0; t < blockDim.x; ++t) pthread_barrier_init(&barriers[t], nullptr, team_size);
  std::vector<std::thread> threads;
  for (unsigned t = 0; t < blockDim.x; ++t)
    threads.emplace_back([&, t] {
      threadIdx.x = t;
      entry(launch);
    });
  for (std::thread& thread : threads) thread.join();
  for (unsigned t = 0; t < blockDim.x; ++t) pthread_barrier_destroy(&barriers[t]);
  return true;
}
#else
static jmp_buf scheduler, paused[1024];
enum State { kNew, kReady, kWaiting, kFinished };
static State states[1024];
static unsigned arrived[1024];  // at the barrier of the team that starts with this thread
static Entry running;
static const Launch* argument;

static void wait_for(unsigned first, unsigned count) {
  states[threadIdx.x] = kWaiting;
  if (++arrived[first] == count) arrived[first] = 0, std::fill_n(states + first, count, kReady);
  if (!_setjmp(paused[threadIdx.x])) _longjmp(scheduler, 1);
}

static void coroutine() {
  running(*argument);
  states[threadIdx.x] = kFinished;
  _longjmp(scheduler, 1);
}

__attribute__((noinline)) static void resume(char* new_stack, size_t size) {
  if (_setjmp(scheduler)) return;
  if (!new_stack) _longjmp(paused[threadIdx.x], 1);
  ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = new_stack, context.uc_stack.ss_size = size;
  makecontext(&context, coroutine, 0);
  setcontext(&context);
}

// Returns false if some threads finished while others waited at a barrier.
static bool run_block(Entry entry, const Launch& launch) {
  constexpr size_t kStack = 1 << 16;
  const std::unique_ptr<char[]> stacks(new char[blockDim.x * kStack]);
  running = entry, argument = &launch;
  std::fill_n(states, blockDim.x, kNew), std::fill_n(arrived, blockDim.x, 0);
  for (unsigned round = 0, ran = 1; ran; ++round) {
    ran = 0;
    for (unsigned t = 0; t < blockDim.x; ++t) {
      threadIdx.x = round % 3 ? blockDim.x - 1 - t : t;  // no kernel may rely on an order
      const State state = states[threadIdx.x];
      if (state != kNew && state != kReady) continue;
      ++ran, resume(state == kNew ? &stacks[threadIdx.x * kStack] : nullptr, kStack);
    }
  }
  return std::count(states, states + blockDim.x, kFinished) == blockDim.x;
}
#endif

#define ENTRY(name, G) {"gpulin::" #name "_kernel<" #G ">", gpulin::name##_kernel<G>},
#define ENTRIES(name, Io, types, ...) GPULIN_FOR_##types(ENTRY, name)

// Returns 0, or which rule the launch broke.
extern "C" int shim_launch(const char* name, int grid, int block, size_t shared,
                           const Launch* launch) {
#ifdef SHIM_ONLY
  static const std::map<std::string, Entry> entries = {{name, SHIM_ONLY}};
#else
  static const std::map<std::string, Entry> entries = {GPULIN_BUILT_STEPS(ENTRIES)};
#endif
  if (!entries.count(name)) return 1;
  if (grid < 1 || block < 1 || block > 1024 || shared > kSharedBytes) return 2;
  char* memory = reinterpret_cast<char*>(gpulin::shared_memory);
  gridDim.x = grid, blockDim.x = block;
  for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) {
    std::memset(memory, 0xff, kSharedBytes);  // NaN, to expose a read of what was never written
    if (!run_block(entries.at(name), *launch)) return 3;
    for (size_t i = shared; i < kSharedBytes; ++i)
      if (memory[i] != char(0xff)) return 4;
  }
  return 0;
}

#ifdef SHIM_THREADS
// Replays the launches that emulator.py recorded, each buffer in an allocation of its exact size.
int main(int, char** argv) {
  FILE* file = std::fopen(argv[1], "rb");
  struct {
    char name[64];
    long long grid, block, shared, buffers, pointers;
  } head;
  int replayed = 0;
  for (Launch launch; std::fread(&head, sizeof head, 1, file); ++replayed) {
    if (!std::fread(&launch, sizeof launch, 1, file)) return 9;
    std::vector<std::unique_ptr<char[]>> buffers;
    for (long long size; head.buffers--;) {
      if (!std::fread(&size, sizeof size, 1, file)) return 9;
      char* data = buffers.emplace_back(new char[size]).get();
      if (size && !std::fread(data, size, 1, file)) return 9;
    }
    struct {
      long long place, buffer, offset;
    } pointer;
    while (head.pointers--) {
      if (!std::fread(&pointer, sizeof pointer, 1, file)) return 9;
      char* address = buffers[pointer.buffer].get() + pointer.offset;
      std::memcpy(reinterpret_cast<char*>(&launch) + pointer.place, &address, sizeof address);
    }
    if (int code = shim_launch(head.name, head.grid, head.block, head.shared, &launch)) return code;
  }
  std::fclose(file);
  std::printf("%d\n", replayed);
}
#endif
