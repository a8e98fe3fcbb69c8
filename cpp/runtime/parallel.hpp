// The one place where threads start.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <numeric>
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

// The same, but all the threads start even if there are fewer tasks. A thread that finds no task
// left helps with the calls of parallel_for that the other tasks make.
void parallel_team(std::size_t count, int threads,
                   const std::function<void(std::size_t, int)>& task);
// Within a task of parallel_team, how many threads could share a loop now. Elsewhere it is 1.
int team_threads();

// Runs block(first, end) over the indices below `count`, `size` at a time, with the help of this
// thread's team. The blocks do not depend on the threads.
template <class Block>
void for_blocks(std::size_t count, std::size_t size, const Block& block) {
  if (count <= size) return block(std::size_t{0}, count);
  const auto task = [&](std::size_t index, int /*thread*/) {
    block(index * size, std::min(count, (index + 1) * size));
  };
  parallel_for((count + size - 1) / size, team_threads(), std::ref(task));
}

// The values that such blocks return, combined in their order, so that rounding is always the same.
template <class Block, class Combine>
auto reduce_blocks(std::size_t count, std::size_t size, const Block& block,
                   const Combine& combine) {
  if (count <= size) return block(std::size_t{0}, count);
  std::vector<decltype(block(count, count))> parts((count + size - 1) / size);
  for_blocks(count, size,
             [&](std::size_t first, std::size_t end) { parts[first / size] = block(first, end); });
  return std::accumulate(parts.begin() + 1, parts.end(), parts.front(), combine);
}

}  // namespace asf
