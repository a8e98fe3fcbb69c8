// Lets the host interrupt long native calls.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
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
  // After a request to stop, work has `grace` seconds to wind up before checkpoint() throws.
  explicit Watch(std::function<bool()> ask, double grace = 0);

  // Asks the host if that is due, and tells whether it has requested a stop.
  bool stopping();
  void checkpoint();
  // For a request that the host made by another way.
  void request_stop() { requested_at_ = monotonic_seconds(); }
  // From then on, checkpoint() throws OutOfTime. Not to be set while other threads work.
  std::optional<double> deadline;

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
  double grace_;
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

 private:
  bool previous_;
};

// The same for this thread's current watch, if it has one.
bool stopping();
void checkpoint();

}  // namespace asf
