// Spreads independent jobs over threads. Codecs never call this: their callers bring the threads.
#pragma once

#include <cstddef>
#include <functional>

#include "common/core/result.h"

namespace mipstream {

// `requested`, or the number of cores for 0.
unsigned thread_count(unsigned requested);

// Runs job(index, worker) for each index below `count`, where worker < thread_count(threads)
// picks per-thread scratch. Stops early on failure, and returns the error of the lowest index.
Status parallel_for(size_t count, unsigned threads,
                    const std::function<Status(size_t index, unsigned worker)>& job);

}  // namespace mipstream
