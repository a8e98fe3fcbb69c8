// Goals, their exact measure, and their smooth objective.
#include <mutex>
#include <numeric>

#include "bindings/support.hpp"
#include "pattern/smooth.hpp"

namespace asf::bindings {
namespace {

class Objective {
 public:
  Objective(const Goal& goal, Point extent, double density)
      : level_(goal, Parity::general, extent, density) {}

  std::pair<double, py::array_t<double>> operator()(const Reals& x, const std::optional<Reals>& y,
                                                    const std::optional<Complexes>& weights,
                                                    unsigned order) {
    constexpr double to_db = 20 / std::numbers::ln10;
    const Array array = view_of(x, y, weights);
    py::array_t<double> gradient({py::ssize_t{2}, x.size()});
    double* dx = gradient.mutable_data();
    const double value = released([&] {
      const std::scoped_lock lock(mutex_);
      sites_.assign(array);
      const double total = std::accumulate(sites_.re.data(), sites_.re.data() + array.count, 0.0);
      for (size_t n = 0; n < array.count; ++n) sites_.re[n] /= total;
      std::fill_n(dx, 2 * array.count, 0.0);
      return to_db * level_(sites_, order, to_db, dx, dx + array.count);
    });
    return {value, gradient};
  }

 private:
  std::mutex mutex_;
  SmoothLevel level_;
  Cloud sites_;
};

Goal make_goal(Point edge, double edge_deg, bool single_lobe, bool line,
               const std::vector<double>& cuts_deg, double max_width, double scan,
               const Element& element, const std::vector<Point>& nulls, double null_power,
               const std::vector<double>& target_u, const std::vector<Complex>& target) {
  Goal goal{{edge, {heading(edge_deg)}},
            {},
            max_width,
            scan,
            element,
            nulls,
            null_power,
            single_lobe,
            line,
            target_u,
            target};
  for (const double cut : cuts_deg) goal.cuts.push_back(heading(cut));
  return goal;
}

// For a linear array: the samples' u and gain, and each probe's (u, gain, limit, is a null).
auto line_samples(const Goal& goal, double extent, double density) {
  const View<double> view = plan_views<double>(goal, Parity::general, {extent, 0}, density).front();
  std::vector<double> u;
  u.reserve(view.gain.size());
  for (size_t i = 0; i < view.gain.size(); ++i)
    u.push_back(view.at(i / view.width(), i % view.width()).u);
  std::vector<std::tuple<double, double, double, bool>> probes;
  probes.reserve(view.probes.size());
  for (const Probe& probe : view.probes)
    probes.emplace_back(probe.at.u, probe.gain, probe.limit, probe.null);
  return std::tuple(to_numpy(u), to_numpy(std::vector<double>(view.gain.begin(), view.gain.end())),
                    probes);
}

}  // namespace

void bind_goal(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<Goal>(module, "Goal")
      .def(py::init(&make_goal), py::kw_only(), "edge"_a, "edge_deg"_a, "single_lobe"_a, "line"_a,
           "cuts_deg"_a, "max_width"_a, "scan"_a, "element"_a, "nulls"_a, "null_power"_a,
           "target_u"_a, "target"_a);

  py::class_<Verdict>(module, "Verdict")
      .def_readonly("level", &Verdict::level)
      .def_readonly("at", &Verdict::at)
      .def_readonly("nulls", &Verdict::nulls)
      .def_readonly("excess", &Verdict::excess);

  module.def("judge", [](const Reals& x, const std::optional<Reals>& y,
                         const std::optional<Complexes>& weights, const Goal& goal, int threads) {
    const Array array = view_of(x, y, weights);
    return released([&] { return Judge()(array, goal, threads); });
  });

  module.def("line_samples", line_samples);

  py::class_<Objective>(module, "Objective")
      .def(py::init<const Goal&, Point, double>())
      .def("__call__", &Objective::operator());
}

}  // namespace asf::bindings
