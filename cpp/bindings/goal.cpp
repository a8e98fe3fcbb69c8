// Goals, their exact measure, and their smooth objective.
#include <mutex>
#include <numeric>

#include "bindings/support.hpp"
#include "objective/smooth_level.hpp"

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
  PackedElements sites_;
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

// For a linear array: the samples' u and gain, and each sampled limit's (u, gain, limit, is a
// null).
auto line_samples(const Goal& goal, double extent, double density) {
  const SampledGoal<double> sampled =
      sample_goal<double>(goal, Parity::general, {extent, 0}, density).front();
  std::vector<double> u;
  u.reserve(sampled.gain.size());
  for (size_t i = 0; i < sampled.gain.size(); ++i)
    u.push_back(sampled.at(i / sampled.width(), i % sampled.width()).u);
  std::vector<std::tuple<double, double, double, bool>> limits;
  limits.reserve(sampled.limits.size());
  for (const SampledLimit& limit : sampled.limits)
    limits.emplace_back(limit.at.u, limit.gain, limit.upper, limit.null);
  return std::tuple(
      to_numpy(u), to_numpy(std::vector<double>(sampled.gain.begin(), sampled.gain.end())), limits);
}

}  // namespace

void bind_goal(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<Goal>(module, "Goal")
      .def(py::init(&make_goal), py::kw_only(), "edge"_a, "edge_deg"_a, "single_lobe"_a, "line"_a,
           "cuts_deg"_a, "max_width"_a, "scan"_a, "element"_a, "nulls"_a, "null_power"_a,
           "target_u"_a, "target"_a);

  py::class_<Evaluation>(module, "Evaluation")
      .def_readonly("level", &Evaluation::level)
      .def_readonly("at", &Evaluation::at)
      .def_readonly("nulls", &Evaluation::nulls)
      .def_readonly("excess", &Evaluation::excess);

  module.def("evaluate",
             [](const Reals& x, const std::optional<Reals>& y,
                const std::optional<Complexes>& weights, const Goal& goal, int threads) {
               const Array array = view_of(x, y, weights);
               return released([&] { return GoalEvaluator()(array, goal, threads); });
             });

  module.def("line_samples", line_samples);

  py::class_<Objective>(module, "Objective")
      .def(py::init<const Goal&, Point, double>())
      .def("__call__", &Objective::operator());
}

}  // namespace asf::bindings
