#include "runtime/watch.hpp"

#include <utility>

namespace asf {
namespace {

constexpr double kQuestionInterval = 0.05;
thread_local Watch* current_watch = nullptr;
thread_local bool in_overtime = false;

}  // namespace

double monotonic_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Watch::Watch(std::function<bool()> ask, double seconds) : grace(seconds), ask_(std::move(ask)) {}

bool Watch::stopping() {
  if (requested_at_.load(std::memory_order_relaxed) >= 0) return true;
  if (std::this_thread::get_id() != owner_) return false;
  const double now = monotonic_seconds();
  if (now < next_question_) return false;
  const bool first = next_question_ == 0;  // short calls never disturb the host
  next_question_ = now + kQuestionInterval;
  if (first || !(ask_() || (also_ask && also_ask()))) return false;
  requested_at_ = now;
  return true;
}

void Watch::checkpoint() {
  if (stopping() && monotonic_seconds() >= requested_at_ + grace) throw Interrupted();
  if (deadline && !in_overtime && monotonic_seconds() > *deadline) throw OutOfTime();
}

Watch::Scope::Scope(Watch* watch) : previous_(std::exchange(current_watch, watch)) {}
Watch::Scope::~Scope() { current_watch = previous_; }
Watch* Watch::current() { return current_watch; }

Overtime::Overtime(bool granted) : previous_(std::exchange(in_overtime, granted)) {}
Overtime::~Overtime() { in_overtime = previous_; }
bool Overtime::granted() { return in_overtime; }

bool stopping() { return current_watch != nullptr && current_watch->stopping(); }

bool hurried() {
  return current_watch != nullptr &&
         (current_watch->stopping() || monotonic_seconds() > current_watch->hurry_at);
}

void checkpoint() {
  if (current_watch != nullptr) current_watch->checkpoint();
}

}  // namespace asf
