// The native methods.
#include "bindings/search.hpp"

#include "discrete/methods.hpp"

namespace asf::bindings {
namespace {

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
