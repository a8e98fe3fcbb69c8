// The native methods.
#include "bindings/support.hpp"
#include "discrete/methods.hpp"

namespace asf::bindings {
namespace {

constexpr double kGraceSeconds = 0.4;

// A band's x, y and weights.
using Triple = std::tuple<std::vector<double>, std::vector<double>, std::vector<Complex>>;

// A task whose callback is Python's.
struct Job {
  Task task;
  py::object report;
};

// Returns (arrays, history, evaluations, ending, the exception that stopped it or None).
template <class Method>
py::tuple solve(const Job& job, const Method& method) {
  Task task = job.task;
  std::optional<py::error_already_set> from_callback, from_signal;
  if (!job.report.is_none()) {
    task.control.report = [&](const Progress& progress) {
      const py::gil_scoped_acquire gil;
      try {
        return job
            .report(progress.iteration, progress.evaluations, progress.level, progress.fraction)
            .template cast<bool>();
      } catch (py::error_already_set& error) {
        from_callback = std::move(error);
        return true;
      }
    };
  }
  const Solution solution =
      released([&] { return method(std::move(task)); }, kGraceSeconds, &from_signal);
  py::list arrays;
  for (const Elements& band : solution.arrays)
    arrays.append(py::make_tuple(to_numpy(band.x), to_numpy(band.y), to_numpy(band.weights)));
  static constexpr const char* kEndings[] = {"completed", "time-limit", "callback", "interrupted"};
  const std::optional<py::error_already_set>& error = from_signal ? from_signal : from_callback;
  return py::make_tuple(arrays, solution.history, solution.evaluations,
                        kEndings[static_cast<size_t>(solution.ending)],
                        error ? error->value() : py::none());
}

BandSpec make_band(int kind, size_t nx, size_t ny, bool symmetric, double min_gap, double max_gap,
                   int bits, Point max_length, bool exact_length, bool thinning, size_t active,
                   double radius, const std::vector<Point>& fixed, double wavelength,
                   double diameter, double weight, const Goal& goal) {
  return {static_cast<Kind>(kind),
          nx,
          ny,
          symmetric,
          min_gap,
          max_gap,
          bits,
          max_length,
          exact_length,
          thinning,
          active,
          radius,
          fixed,
          wavelength,
          diameter,
          weight,
          goal};
}

Job make_job(std::vector<BandSpec> bands, double clearance, std::uint64_t seed, int threads,
             double time_limit, double good_enough, py::object report) {
  return {{std::move(bands), clearance, {seed, threads, time_limit, good_enough, {}}},
          std::move(report)};
}

}  // namespace

void bind_search(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<BandSpec>(module, "Band")
      .def(py::init(&make_band), py::kw_only(), "kind"_a, "nx"_a, "ny"_a, "symmetric"_a,
           "min_gap"_a, "max_gap"_a, "bits"_a, "max_length"_a, "exact_length"_a, "thinning"_a,
           "active"_a, "radius"_a, "fixed"_a, "wavelength"_a, "diameter"_a, "weight"_a, "goal"_a);

  py::class_<Job>(module, "Job")
      .def(py::init(&make_job), py::kw_only(), "bands"_a, "clearance"_a, "seed"_a, "threads"_a,
           "time_limit"_a, "good_enough"_a, "report"_a)
      .def("evolve",
           [](const Job& job, bool modified, size_t population, size_t generations,
              double mutation) {
             const Breeding breeding{modified ? Scheme::modified : Scheme::plain, population,
                                     generations, mutation};
             return solve(job, [&](Task task) { return run_genetic(std::move(task), breeding); });
           })
      .def("anneal",
           [](const Job& job, size_t trials) {
             return solve(job, [&](Task task) { return run_annealing(std::move(task), trials); });
           })
      .def("refine", [](const Job& job, size_t trials, const std::vector<Triple>& given) {
        std::vector<Elements> start;
        start.reserve(given.size());
        for (const auto& [x, y, weights] : given) start.push_back({x, y, weights});
        return solve(job,
                     [&](Task task) { return run_refinement(std::move(task), trials, start); });
      });
}

}  // namespace asf::bindings
