// Work that runs without the GIL, and its calls back into Python.
//
// Python ends a daemon thread that asks for the GIL while the interpreter shuts down, and doing so
// inside C++ frames aborts the process. So when the program exits, such threads' work is stopped
// first, and they leave the library by SystemExit, which ends a thread in silence.
#pragma once

#include <pybind11/pybind11.h>

#include <optional>
#include <utility>

#include "runtime/watch.hpp"

namespace asf::bindings {

namespace py = pybind11;

// While one is in scope, an exiting program waits a little for this thread.
class Visit {
 public:
  // Raises SystemExit if the program is already exiting.
  Visit();
  ~Visit();
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;
};

// Whether the program is exiting on another thread.
bool exiting();
[[noreturn]] void raise_system_exit();
[[noreturn]] void sleep_until_the_process_ends();

// Runs call() with the GIL. If the interpreter ends this thread meanwhile, as after a callback that
// blocked for long, the thread sleeps instead of unwinding through the core.
template <class Call>
auto with_gil(const Call& call) {
  struct Guard {
    bool left_in_order = false;
    ~Guard() {
      if (!left_in_order) sleep_until_the_process_ends();
    }
  };
  std::optional<py::gil_scoped_acquire> gil;
  Guard guard;
  try {
    gil.emplace();
    auto result = call();
    guard.left_in_order = true;
    return result;
  } catch (const std::exception&) {
    guard.left_in_order = true;
    throw;
  }
}

// What a signal handler raised while this thread's work had called into Python.
inline std::optional<py::error_already_set>& signalled() {
  thread_local std::optional<py::error_already_set> error;
  return error;
}

// How released() answers a request to stop.
struct Stopping {
  double grace = 0;  // in seconds, for the work to return what it has
  // If the work does return, the exception that stopped it is left here instead of being thrown.
  std::optional<py::error_already_set>* raised = nullptr;
  py::handle poll{};  // a function that is called beside the signal handlers, and may raise
};

// Runs work() without the GIL, while Python's signal handlers still get their turn.
template <class Work>
auto released(const Work& work, const Stopping& stopping = {}) {
  const Visit visit;
  std::optional<py::error_already_set> error;
  const auto ask = [&] {
    return exiting() || with_gil([&] {
             const Watch::Scope unwatched(nullptr);
             try {
               if (PyErr_CheckSignals() != 0) throw py::error_already_set();
               if (stopping.poll && !stopping.poll.is_none()) stopping.poll();
             } catch (py::error_already_set& raised) {
               error = std::move(raised);
             }
             return error.has_value();
           });
  };
  Watch watch(ask, stopping.grace);
  std::optional<decltype(work())> result;
  std::exception_ptr failure;
  PyThreadState* state = PyEval_SaveThread();
  try {
    const Watch::Scope scope(&watch);
    result = work();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  PyEval_RestoreThread(state);
  if (signalled()) error = std::exchange(signalled(), std::nullopt);
  if (exiting()) raise_system_exit();
  if (error && (stopping.raised == nullptr || !result)) throw *std::move(error);
  if (!result) std::rethrow_exception(failure);
  if (stopping.raised != nullptr) *stopping.raised = std::move(error);
  return *std::move(result);
}

void bind_host(py::module_& module);

}  // namespace asf::bindings
