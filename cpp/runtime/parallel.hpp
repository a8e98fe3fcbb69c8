// The one place where threads start.
#pragma once

#include <cstddef>
#include <functional>

namespace asf {

// What OpenMP allows this thread; 1 without OpenMP, and in a forked child, where GCC's would hang.
int available_threads();
bool has_openmp();

// How many of `threads` are worth waking for work that takes about `seconds` on one.
int threads_for(double seconds, int threads);

// Runs task(index, thread) for every index below `count`, in any order, with thread < threads.
// The first exception is thrown again here, once all threads have stopped.
void parallel_for(std::size_t count, int threads,
                  const std::function<void(std::size_t, int)>& task);

}  // namespace asf
