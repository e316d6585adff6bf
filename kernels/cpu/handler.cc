// The library's entry points. XLA's headers stay in this file, which is built for the baseline.
#include <algorithm>
#include <cstring>

#include "schedule.h"
#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;
using namespace gpulin_abi;

namespace {

Port port_of(const ffi::AnyBuffer& buffer) {
  const long long rows = buffer.dimensions()[0];
  return {static_cast<char*>(buffer.untyped_data()),
          rows > 1 ? static_cast<long long>(buffer.size_bytes()) / rows : 0};
}

// `live` is the number of rows to solve. The rest pad the batch, and their results are zero.
// `settings` holds the type, the Options and the sizes.
ffi::Error handle(ffi::ThreadPool pool, ffi::Buffer<ffi::S32> live, ffi::RemainingArgs inputs,
                  ffi::RemainingRets outputs, ffi::Span<const int32_t> settings) {
  Call call{};
  call.type = settings[0];
  gpulin_host::Options options{settings[1], settings[2], settings[3], settings[4]};
  if (options.threads <= 0) options.threads = int(pool.num_threads());
  std::copy(settings.begin() + 5, settings.end(), call.sizes);
  for (size_t i = 0; i < inputs.size(); ++i) call.in[i] = port_of(*inputs.get<ffi::AnyBuffer>(i));
  for (size_t i = 0; i < outputs.size(); ++i) {
    const ffi::AnyBuffer buffer = **outputs.get<ffi::AnyBuffer>(i);
    const long long rows = buffer.dimensions()[0];
    call.out[i] = port_of(buffer);
    call.count = int(std::min<long long>(live.typed_data()[0], rows));
    if (call.count == rows) continue;
    const size_t used = buffer.size_bytes() / rows * call.count;
    std::memset(call.out[i].data + used, 0, buffer.size_bytes() - used);
  }
  const auto spawn = [&](std::function<void()> task) { pool.Schedule(std::move(task)); };
  if (gpulin_host::run(call, options, spawn)) return ffi::Error::Success();
  return {ffi::ErrorCode::kResourceExhausted, "gpulin could not allocate its workspace"};
}

}  // namespace

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(gpulin_step, handle,
                              ffi::Ffi::Bind()
                                  .Ctx<ffi::ThreadPool>()
                                  .Arg<ffi::Buffer<ffi::S32>>()
                                  .RemainingArgs()
                                  .RemainingRets()
                                  .Attr<ffi::Span<const int32_t>>("settings"));

extern "C" int gpulin_best_isa() { return gpulin_host::best_isa(); }

// Runs a call on host memory, on this thread and outside XLA.
extern "C" int gpulin_run(const Call* call, const gpulin_host::Options* options) {
  return gpulin_host::run(*call, *options, [](std::function<void()>) {});
}

#pragma GCC visibility pop
