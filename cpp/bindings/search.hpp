// Runs a search for Python, with its callback and its signals.
#pragma once

#include "bindings/description.hpp"
#include "optimise/solve.hpp"

namespace asf::bindings {

// After a request to stop: long enough for a round to end with its designs, and still prompt.
constexpr double kGraceSeconds = 0.25;

// With a callback that is Python's.
struct HostControl {
  Control control;
  py::object report;
};

// Returns (arrays, their exact measures, history, evaluations, ending, the exception that stopped
// it or None). The history has a row for each HistoryPoint.
template <class Method>
py::tuple run_for_host(const HostControl& host, const Method& method) {
  Control control = host.control;
  std::optional<py::error_already_set> from_callback, from_signal;
  if (!host.report.is_none()) {
    control.report = [&](const Progress& progress) {
      return exiting() || with_gil([&] {
               try {
                 return host
                     .report(progress.iteration, progress.evaluations, progress.level,
                             progress.fraction)
                     .template cast<bool>();
               } catch (py::error_already_set& error) {
                 from_callback = std::move(error);
                 return true;
               }
             });
    };
  }
  const Solution solution =
      released([&] { return method(control); }, {kGraceSeconds, &from_signal});
  py::array_t<double> history({solution.history.size(), size_t{4}});
  for (double* out = history.mutable_data(); const HistoryPoint& point : solution.history) {
    for (const double value : {point.level, static_cast<double>(point.evaluations), point.seconds,
                               point.met ? 1.0 : 0.0})
      *out++ = value;
  }
  static constexpr const char* kEndings[] = {"completed", "time-limit", "callback", "interrupted",
                                             "evaluation-limit"};
  const std::optional<py::error_already_set>& error = from_signal ? from_signal : from_callback;
  return py::make_tuple(to_triples(solution.arrays), solution.measures, history,
                        solution.evaluations, kEndings[static_cast<size_t>(solution.ending)],
                        error ? error->value() : py::none());
}

}  // namespace asf::bindings
