// The native methods.
#include "bindings/description.hpp"
#include "discrete/methods.hpp"

namespace asf::bindings {
namespace {

// After a request to stop: long enough for a round to end with its designs, and still prompt.
constexpr double kGraceSeconds = 0.25;

// A band's x, y and weights.
using Triple = std::tuple<std::vector<double>, std::vector<double>, std::vector<Complex>>;

std::vector<Elements> elements_of(const std::vector<Triple>& given) {
  std::vector<Elements> all;
  all.reserve(given.size());
  for (const auto& [x, y, weights] : given) {
    require(y.size() == x.size() && weights.size() == x.size(),
            "x, y and weights must have the same length");
    all.push_back({x, y, weights});
  }
  return all;
}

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

}  // namespace

void bind_search(py::module_& module) {
  py::class_<HostControl>(module, "Control")
      .def(py::init([](std::uint64_t seed, int threads, double time_limit, double good_enough,
                       double effort, py::object report, const std::vector<Triple>& incumbent,
                       bool from_incumbent, double max_evaluations) {
        return HostControl{{seed,
                            threads,
                            time_limit,
                            good_enough,
                            {},
                            effort,
                            elements_of(incumbent),
                            from_incumbent,
                            max_evaluations},
                           std::move(report)};
      }));

  py::class_<Problem>(module, "Problem")
      .def(py::init(&problem_from))
      .def("equally_fed", [](const Problem& problem) { return to_triples(equally_fed(problem)); })
      .def("evolve",
           [](const Problem& problem, const HostControl& host, bool modified, size_t population,
              size_t generations, double mutation) {
             const Breeding breeding{modified ? Scheme::modified : Scheme::plain, population,
                                     generations, mutation};
             return run_for_host(host, [&](const Control& control) {
               return run_genetic(problem, control, breeding);
             });
           })
      .def("anneal",
           [](const Problem& problem, const HostControl& host, bool annealing, bool fourier,
              bool weights) {
             return run_for_host(host, [&](const Control& control) {
               return run_annealing(problem, control, 0, {annealing, fourier, weights});
             });
           })
      .def("fourier",
           [](const Problem& problem, const HostControl& host, size_t trials, size_t iterations,
              std::optional<double> threshold_db) {
             return run_for_host(host, [&](const Control& control) {
               return run_fourier(problem, control, trials, {iterations, threshold_db});
             });
           })
      .def(
          "refine",
          [](const Problem& problem, const HostControl& host, size_t trials,
             const std::vector<Triple>& given, bool rough) {
            const std::vector<Elements> start = elements_of(given);
            return run_for_host(host, [&](const Control& control) {
              return run_refinement(problem, control, trials, start, rough);
            });
          },
          py::arg(), py::arg(), py::arg(), py::arg("rough") = false);
}

}  // namespace asf::bindings
