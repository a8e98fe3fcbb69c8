// The one place where threads start.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace asf {

// How many threads a call uses unless it is told: what OpenMP allows this thread. The answer is 1
// without OpenMP, and in a forked child, whose siblings usually take the other cores.
int available_threads();
bool has_openmp();
// For a fork before this library was loaded; it sees later ones itself.
void note_fork();
// The processors of each place to which OpenMP binds a thread. Empty if it binds none.
std::vector<std::vector<int>> places();

// How many of `threads` are worth waking for work that takes about `seconds` on one.
int threads_for(double seconds, int threads);

// Runs task(index, thread) for every index below `count`, in any order, with thread < threads.
// The first exception is thrown again here, once all threads have stopped.
void parallel_for(std::size_t count, int threads,
                  const std::function<void(std::size_t, int)>& task);

}  // namespace asf
