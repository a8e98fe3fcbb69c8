// A band's goal: its exact measure, its samples and its smooth level.
#include <mutex>
#include <numeric>

#include "bindings/description.hpp"
#include "objective/sample_list.hpp"
#include "objective/smooth_level.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

// The x, y and weights of a design.
using Sites = std::tuple<Reals, std::optional<Reals>, std::optional<Complexes>>;

struct ModelledGoal {
  explicit ModelledGoal(const py::dict& band) : goal(goal_from(band)), model(model_from(band)) {}

  [[nodiscard]] Evaluation evaluate(const Reals& x, const std::optional<Reals>& y,
                                    const std::optional<Complexes>& weights, int threads,
                                    const std::optional<Sites>& commanded, double seconds,
                                    const py::object& poll, bool complete) const {
    const Array array = view_of(x, y, weights);
    const Array design = commanded ? std::apply(view_of, *commanded) : array;
    check_sites(array, design);
    return released(
        [&] {
          Watch::current()->hurry_at = monotonic_seconds() + seconds;
          GoalEvaluator evaluator;
          evaluator.complete = complete;
          return evaluator(array, goal, *model, threads, &design);
        },
        {.poll = poll});
  }

  // For copies of a design with errors. Each copy has a row: its level, and then each limit's
  // excess. All are infinite for a copy that has no beam.
  [[nodiscard]] py::array_t<double> evaluate_copies(const Arrays& copies, const Sites& commanded,
                                                    int threads) const {
    const Batch batch = batch_of(copies);
    const Array design = std::apply(view_of, commanded);
    check_sites(batch.first, design);
    const size_t width = 1 + goal.limits.size();
    py::array_t<double> rows({batch.count, width});
    double* out = rows.mutable_data();
    released([&] {
      std::fill_n(out, batch.count * width, kInfinity);
      const auto levels = shared_levels(batch, goal, *model, threads);
      std::vector<GoalEvaluator> evaluators(std::min(batch.count, static_cast<size_t>(threads)));
      parallel_for(batch.count, threads, [&](size_t i, int thread) {
        GoalEvaluator& evaluator = evaluators[static_cast<size_t>(thread)];
        evaluator.known_level = levels[i];
        try {
          const Evaluation found = evaluator(batch[i], goal, *model, 1, &design);
          for (size_t k = 0; k < width; ++k)
            out[i * width + k] = k == 0 ? found.level() : found.readings[k].excess;
        } catch (const NoBeam&) {  // NOLINT(*-empty-catch): its row stays infinite
        }
      });
      return true;
    });
    return rows;
  }

  void check_sites(const Array& array, const Array& design) const {
    require(design.count == array.count, "a copy must have its design's sites");
    const Efficiency* efficiency = goal.demanded(&Demands::efficiency);
    require(efficiency == nullptr || efficiency->heights.empty() ||
                efficiency->heights.size() == array.count,
            "each element needs its height");
  }

  // For a line: the samples' u and gain, and each sampled limit's (u, gain, upper, is a null).
  [[nodiscard]] auto line_samples(double extent, double density) const {
    const SampledGoal<double> sampled =
        sample_goal<double>(goal, model->element(),
                            {Parity::general, {extent, 0}, density, true, Sampling::Purpose::genes})
            .front();
    std::vector<double> u;
    u.reserve(sampled.gain.size());
    for (size_t i = 0; i < sampled.gain.size(); ++i)
      u.push_back(sampled.at(i / sampled.width(), i % sampled.width()).u);
    std::vector<std::tuple<double, double, double, bool>> limits;
    limits.reserve(sampled.limits.size());
    for (const SampledLimit& limit : sampled.limits)
      limits.emplace_back(limit.at.u, limit.gain, limit.bound,
                          limit.kind != SampledLimit::Kind::width);
    return std::tuple(to_numpy(u),
                      to_numpy(std::vector<double>(sampled.gain.begin(), sampled.gain.end())),
                      limits);
  }

  Goal goal;
  std::shared_ptr<const PatternModel> model;
};

// Samples are rows of u, v, gain, bound, the limit's place and the margin. Only one thread may use
// it.
class Samples {
 public:
  Samples(const ModelledGoal& given, Point extent, double density, bool even)
      : goal_(given.goal),
        beam_(given.goal.beam()),
        model_(given.model),
        list_(goal_, *model_, {Parity::general, extent, density, even, Sampling::Purpose::exact}) {}

  [[nodiscard]] py::array_t<double> all() const { return table(list_.all()); }

  py::array_t<double> peaks(const Reals& x, const Reals& y, const Complexes& weights) {
    const Array array = view_of(x, y, weights);
    return table(released([&] {
      elements_.assign(array);
      elements_.turn(beam_);
      return list_.peaks(elements_);
    }));
  }

 private:
  [[nodiscard]] py::array_t<double> table(const std::vector<SampledLimit>& samples) const {
    py::array_t<double> result({samples.size(), size_t{6}});
    double* out = result.mutable_data();
    for (const SampledLimit& sample : samples) {
      for (const double value : {beam_.u + sample.at.u, beam_.v + sample.at.v, sample.gain,
                                 sample.bound, static_cast<double>(sample.limit), sample.margin})
        *out++ = value;
    }
    return result;
  }

  Goal goal_;
  Point beam_;
  std::shared_ptr<const PatternModel> model_;
  SampleList list_;
  PackedElements elements_;
};

class Objective {
 public:
  Objective(const ModelledGoal& given, Point extent, double density)
      : model_(given.model), level_(given.goal, *model_, {Parity::general, extent, density}) {}

  std::pair<double, py::array_t<double>> operator()(const Reals& x, const std::optional<Reals>& y,
                                                    const std::optional<Complexes>& weights,
                                                    unsigned order) {
    constexpr double to_db = 20 / std::numbers::ln10;
    const Array array = view_of(x, y, weights);
    py::array_t<double> gradient({py::ssize_t{2}, x.size()});
    double* out = gradient.mutable_data();
    const double value = released([&] {
      const std::scoped_lock lock(mutex_);
      sites_.assign(array);
      const double level = level_.evaluate(sites_, order);
      gradient_.clear(array.count);
      level_.add_gradient(sites_, to_db, gradient_);
      std::ranges::copy(gradient_.y, std::ranges::copy(gradient_.x, out).out);
      return to_db * level;
    });
    return {value, gradient};
  }

 private:
  std::mutex mutex_;
  std::shared_ptr<const PatternModel> model_;
  SmoothLevel level_;
  PackedElements sites_;
  ElementGradient gradient_;
};

}  // namespace

void bind_goal(py::module_& module) {
  py::class_<Reading>(module, "Reading")
      .def_readonly("level", &Reading::level)
      .def_readonly("at", &Reading::at)
      .def_readonly("excess", &Reading::excess)
      .def_readonly("margin", &Reading::margin)
      .def_readonly("frequency", &Reading::frequency)
      .def_readonly("beam", &Reading::beam)
      .def_readonly("width_deg", &Reading::width_deg);

  py::class_<Coverage>(module, "Coverage")
      .def_readonly("patterns", &Coverage::patterns)
      .def_readonly("sampled_beams", &Coverage::sampled_beams)
      .def_readonly("sampled_frequencies", &Coverage::sampled_frequencies)
      .def_readonly("cut_short", &Coverage::cut_short);

  py::class_<Evaluation>(module, "Evaluation")
      .def_readonly("pointing", &Evaluation::pointing)
      .def_readonly("scanned_pointing", &Evaluation::scanned_pointing)
      .def_readonly("seconds", &Evaluation::seconds)
      .def_readonly("coverage", &Evaluation::coverage)
      .def_readonly("readings", &Evaluation::readings)
      .def_readonly("peak", &Evaluation::peak)
      .def_property_readonly("rank",
                             [](const Evaluation& own) {
                               return Measured::rank_of(decibels(std::max(own.level(), 1e-30)),
                                                        own.excess());
                             })
      .def_property_readonly("level", &Evaluation::level)
      .def_property_readonly("excess", &Evaluation::excess);

  py::class_<ModelledGoal>(module, "Goal")
      .def(py::init<const py::dict&>())
      .def("evaluate", &ModelledGoal::evaluate, py::arg(), py::arg(), py::arg(), py::arg(),
           py::arg("commanded") = py::none(), py::arg("seconds") = kInfinity,
           py::arg("poll") = py::none(), py::arg("complete") = false)
      .def("evaluate_copies", &ModelledGoal::evaluate_copies)
      .def("line_samples", &ModelledGoal::line_samples);

  py::class_<Samples>(module, "Samples")
      .def(py::init<const ModelledGoal&, Point, double, bool>())
      .def("all", &Samples::all)
      .def("peaks", &Samples::peaks);

  py::class_<Objective>(module, "Objective")
      .def(py::init<const ModelledGoal&, Point, double>())
      .def("__call__", &Objective::operator());
}

}  // namespace asf::bindings
