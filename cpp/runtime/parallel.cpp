#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "runtime/watch.hpp"

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#endif

namespace asf {
namespace {

#ifdef _OPENMP
std::atomic<bool> forked{false};
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });

// If asked to bind its threads, GCC's runtime pins each one that starts a team, the first time that
// it does. The caller's thread is the host's, so it gets its processors back.
void enter_runtime_once() {
#ifdef __linux__
  thread_local bool entered = false;
  if (std::exchange(entered, true) || omp_get_num_places() == 0) return;
  cpu_set_t own;
  if (sched_getaffinity(0, sizeof own, &own) != 0) return;
  std::atomic<int> members{0};
#pragma omp parallel num_threads(1)
  ++members;
  sched_setaffinity(0, sizeof own, &own);
#endif
}

// The calling thread is the only one that can hear the host, so it listens until the others finish.
void listen_while(const std::atomic<int>& busy) {
  constexpr double spin_seconds = 2e-3;
  const double start = monotonic_seconds();
  while (busy.load() > 0) {
    if (monotonic_seconds() - start < spin_seconds) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
      stopping();
    }
  }
}

// Calls member(thread) on up to that many threads, of which the caller's is number 0. GCC's OpenMP
// would hang in a forked child, so plain threads form the team there.
template <class Member>
void on_threads(int threads, const Member& member) {
  if (!forked) {
    enter_runtime_once();
#pragma omp parallel num_threads(threads)
    member(omp_get_thread_num());
    return;
  }
  std::vector<std::thread> others;
  others.reserve(static_cast<std::size_t>(threads));
  try {
    for (int thread = 1; thread < threads; ++thread) others.emplace_back(member, thread);
  } catch (const std::system_error&) {  // NOLINT(*-empty-catch): a smaller team does all the work
  }
  member(0);
  for (std::thread& other : others) other.join();
}

// Each thread begins on a run of indices of its own, which keeps neighbours in one cache, and then
// helps with the others' runs.
void run_team(std::size_t count, int threads, const std::function<void(std::size_t, int)>& task) {
  Watch* watch = Watch::current();
  struct alignas(64) Share {
    std::atomic<std::size_t> next;
    std::size_t end;
  };
  const auto team = static_cast<std::size_t>(threads);
  std::vector<Share> shares(team);
  for (std::size_t i = 0; i < team; ++i) {
    shares[i].next = (count * i + team - 1) / team;
    shares[i].end = (count * (i + 1) + team - 1) / team;
  }
  std::atomic<int> busy{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  on_threads(threads, [&](int thread) {
    const Watch::Scope scope(watch);
    ++busy;
    try {
      for (std::size_t i = 0; i < team; ++i) {
        Share& share = shares[(static_cast<std::size_t>(thread) + i) % team];
        for (std::size_t index = 0;
             !failed && share.next < share.end && (index = share.next++) < share.end;) {
          checkpoint();
          task(index, thread);
        }
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    --busy;
    if (thread == 0) listen_while(busy);
  });
  if (failure) std::rethrow_exception(failure);
}
#endif

}  // namespace

bool has_openmp() {
#ifdef _OPENMP
  return true;
#else
  return false;
#endif
}

int available_threads() {
#ifdef _OPENMP
  return forked ? 1 : omp_get_max_threads();
#else
  return 1;
#endif
}

void note_fork() {
#ifdef _OPENMP
  forked = true;
#endif
}

std::vector<std::vector<int>> places() {
  std::vector<std::vector<int>> all;
#ifdef _OPENMP
  for (int place = 0; place < omp_get_num_places(); ++place) {
    omp_get_place_proc_ids(place, all.emplace_back(omp_get_place_num_procs(place)).data());
  }
#endif
  return all;
}

int threads_for(double seconds, int threads) {
  constexpr double worth_a_thread = 1e-4;
  return static_cast<int>(std::clamp(seconds / worth_a_thread, 1.0, static_cast<double>(threads)));
}

void parallel_for(std::size_t count, [[maybe_unused]] int threads,
                  const std::function<void(std::size_t, int)>& task) {
#ifdef _OPENMP
  if (threads > 1 && count > 1) {
    run_team(count, static_cast<int>(std::min<std::size_t>(count, threads)), task);
    return;
  }
#endif
  for (std::size_t index = 0; index < count; ++index) {
    if (index > 0) checkpoint();
    task(index, 0);
  }
}

}  // namespace asf
