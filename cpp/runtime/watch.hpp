// Lets the host interrupt long native calls.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <limits>
#include <optional>
#include <thread>

namespace asf {

struct Interrupted : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

struct OutOfTime : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return "out of time"; }
};

double monotonic_seconds();

// Watches one call from the host. Only the calling thread asks the host whether to stop; the
// threads that work for it see the answer.
class Watch {
 public:
  // After a request to stop, work has so many `seconds` to wind up before checkpoint() throws.
  explicit Watch(std::function<bool()> ask, double seconds = 0);

  // Asks the host if that is due, and tells whether it has requested a stop.
  bool stopping();
  void checkpoint();
  // For a request that the host made by another way.
  void request_stop() { requested_at_ = monotonic_seconds(); }
  // From then on, checkpoint() throws OutOfTime. Not to be set while other threads work.
  std::optional<double> deadline;
  // From then on, hurried() is true. The same rule applies.
  double hurry_at = std::numeric_limits<double>::infinity();
  // A second source of requests to stop, which is asked as often as the first.
  std::function<bool()> also_ask;
  double grace;  // in seconds; it may be changed until a stop is requested

  // Makes a watch the current one of this thread while in scope.
  class Scope {
   public:
    explicit Scope(Watch* watch);
    ~Scope();
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    Watch* previous_;
  };
  static Watch* current();

 private:
  std::function<bool()> ask_;
  std::thread::id owner_ = std::this_thread::get_id();
  double next_question_ = 0;
  std::atomic<double> requested_at_{-1};
};

// While one that is granted is in scope, this thread's work goes on past the deadline.
class Overtime {
 public:
  explicit Overtime(bool granted);
  ~Overtime();
  Overtime(const Overtime&) = delete;
  Overtime& operator=(const Overtime&) = delete;
  static bool granted();

 private:
  bool previous_;
};

// The same for this thread's current watch, if it has one.
bool stopping();
void checkpoint();
// Whether work that must give an answer should give a partial one now, and mark it as partial.
bool hurried();

}  // namespace asf
