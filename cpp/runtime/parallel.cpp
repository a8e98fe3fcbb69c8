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
// it does. LLVM's runtime already does so at a thread's first question. The caller's thread is the
// host's, so it gets its processors back.
void enter_runtime_once() {
#ifdef __linux__
  thread_local bool entered = false;
  if (forked || std::exchange(entered, true)) return;
  cpu_set_t own;
  if (sched_getaffinity(0, sizeof own, &own) != 0 || omp_get_num_places() == 0) return;
  std::atomic<int> members{0};
#pragma omp parallel num_threads(1)
  ++members;
  sched_setaffinity(0, sizeof own, &own);
#endif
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

using Task = std::function<void(std::size_t, int)>;

// The indices of one loop. Each thread begins on a run of indices of its own, which keeps
// neighbours in one cache, and then helps with the others' runs.
class Loop {
 public:
  Loop(std::size_t count, int threads, const Task& task)
      : task_(task), shares_(std::min(count, static_cast<std::size_t>(threads))) {
    const std::size_t team = shares_.size();
    for (std::size_t i = 0; i < team; ++i) {
      shares_[i].next = (count * i + team - 1) / team;
      shares_[i].end = (count * (i + 1) + team - 1) / team;
    }
  }

  void work(int thread) {
    const std::size_t team = shares_.size();
    const Overtime overtime(overtime_);
    try {
      for (std::size_t i = 0; static_cast<std::size_t>(thread) < team && i < team; ++i) {
        Share& share = shares_[(static_cast<std::size_t>(thread) + i) % team];
        for (std::size_t index = 0;
             !failed_ && share.next < share.end && (index = share.next++) < share.end;) {
          checkpoint();
          task_(index, thread);
        }
      }
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
  }
  // For a thread that joins a loop which another has begun.
  void help() { work(++helpers_); }
  // Once all the threads have left.
  void finish() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  struct alignas(64) Share {
    std::atomic<std::size_t> next;
    std::size_t end;
  };

  const Task& task_;
  std::vector<Share> shares_;
  bool overtime_ = Overtime::granted();
  std::atomic<int> helpers_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
};

// Where one thread of a team offers its present loop to the threads that have no task.
class alignas(64) Offer {
 public:
  void share(Loop& loop) {
    loop_ = &loop;
    state_ = kOpen;
    loop.work(0);
    close();
    while (state_ != 0) std::this_thread::yield();
  }
  // Tells whether there was a loop to help with.
  bool help() {
    for (unsigned state = state_; (state & kOpen) != 0;) {
      if (!state_.compare_exchange_weak(state, state + kHelper)) continue;
      loop_->help();
      close();
      state_ -= kHelper;
      return true;
    }
    return false;
  }

 private:
  static constexpr unsigned kOpen = 1, kHelper = 2;  // the state counts the helpers above one flag
  void close() { state_ &= ~kOpen; }

  Loop* loop_ = nullptr;
  std::atomic<unsigned> state_{0};
};

struct Team {
  std::vector<Offer> offers;  // none if its threads do not help each other
  std::atomic<int> busy{0}, idle{0};
};
struct Member {
  Team* team = nullptr;
  Offer* offer = nullptr;
};
thread_local Member membership;  // while this thread runs a task that may get help

// The calling thread is the only one that can hear the host, so it listens until the others finish.
void help_and_listen(Team& team) {
  constexpr double spin_seconds = 2e-3;
  ++team.idle;
  for (double worked = monotonic_seconds(); team.busy > 0;) {
    bool helped = false;
    for (Offer& offer : team.offers) helped = offer.help() || helped;
    const double now = monotonic_seconds();
    worked = helped ? now : worked;
    if (now - worked < spin_seconds) {
      if (!helped) std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
      stopping();
    }
  }
}

void run_team(std::size_t count, int threads, const Task& task, bool helping) {
  Watch* watch = Watch::current();
  Loop loop(count, threads, task);
  Team team{std::vector<Offer>(helping ? std::min(count, static_cast<std::size_t>(threads)) : 0)};
  // The first thread counts as busy from the start, so that no helper leaves before it has begun.
  team.busy = 1;
  on_threads(threads, [&](int thread) {
    const Watch::Scope scope(watch);
    const auto place = static_cast<std::size_t>(thread);
    const Member before = std::exchange(
        membership, place < team.offers.size() ? Member{&team, &team.offers[place]} : Member{});
    team.busy += thread > 0 ? 1 : 0;
    loop.work(thread);
    --team.busy;
    membership = {};
    if (thread == 0 || helping) help_and_listen(team);
    membership = before;
  });
  loop.finish();
}

void share_with_team(std::size_t count, int threads, const Task& task) {
  Loop loop(count, threads, task);
  const Member own = std::exchange(membership, {});
  own.offer->share(loop);
  membership = own;
  loop.finish();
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
  enter_runtime_once();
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
  enter_runtime_once();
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
    if (membership.offer != nullptr) return share_with_team(count, threads, task);
    return run_team(count, static_cast<int>(std::min<std::size_t>(count, threads)), task, false);
  }
#endif
  for (std::size_t index = 0; index < count; ++index) {
    if (index > 0) checkpoint();
    task(index, 0);
  }
}

void parallel_team(std::size_t count, int threads,
                   const std::function<void(std::size_t, int)>& task) {
#ifdef _OPENMP
  if (threads > 1 && count > 0 && membership.team == nullptr)
    return run_team(count, threads, task, true);
#endif
  parallel_for(count, threads, task);
}

int team_threads() {
#ifdef _OPENMP
  if (membership.team != nullptr) return 1 + membership.team->idle;
#endif
  return 1;
}

}  // namespace asf
