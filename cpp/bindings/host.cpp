#include "bindings/host.hpp"

#include <pthread.h>

#include <atomic>
#include <stdexcept>
#include <thread>

namespace asf::bindings {
namespace {

// In seconds. Work stops within one; only a callback that blocks keeps a thread longer.
constexpr double kExitPatience = 3;

std::atomic<int> visits{0};
thread_local int own_visits = 0;
std::atomic<bool> exit_begun{false};
thread_local bool exits_here = false;

void stop_other_threads() {
  exits_here = true;
  exit_begun = true;
  const py::gil_scoped_release release;
  const double until = monotonic_seconds() + kExitPatience;
  while (visits > own_visits && monotonic_seconds() < until)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

// The core refuses input by std::invalid_argument. Its ValueError carries a mark, by which Python
// tells it from a ValueError that NumPy raises for a fault of ours.
void translate_refusal(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const std::invalid_argument& refusal) {
    const py::object error = py::handle(PyExc_ValueError)(refusal.what());
    error.attr("_refusal") = true;
    PyErr_SetObject(PyExc_ValueError, error.ptr());
  }
}

}  // namespace

Visit::Visit() {
  if (exiting()) raise_system_exit();
  ++visits;
  ++own_visits;
}

Visit::~Visit() {
  --own_visits;
  --visits;
}

bool exiting() { return exit_begun && !exits_here; }

void raise_system_exit() {
  PyErr_SetNone(PyExc_SystemExit);
  throw py::error_already_set();
}

void sleep_until_the_process_ends() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

void bind_host(py::module_& module) {
  pthread_atfork(nullptr, nullptr, [] { visits = own_visits; });
  py::module_::import("atexit").attr("register")(py::cpp_function(stop_other_threads));
  py::register_local_exception_translator(translate_refusal);
  module.def("exiting", exiting);
  // For Python code that is inside other compiled libraries for long. It must ask exiting() often.
  module.def("begin_visit", [] {
    const Visit checked;
    ++visits;
    ++own_visits;
  });
  module.def("end_visit", [] {
    --own_visits;
    --visits;
  });
}

}  // namespace asf::bindings
