// A problem as a function of vectors.
#include <mutex>

#include "bindings/support.hpp"
#include "optimise/vector_space.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

class Vectors {
 public:
  explicit Vectors(const Problem& problem) : space_(problem), own_(space_) {
    for (const State& state : space_.states) limits_ += state.goal.limits.size();
    // This refuses at once a count of active elements that the symmetry does not allow.
    std::vector<double> highest;
    highest.reserve(space_.entries.size());
    for (const VectorSpace::Entry& entry : space_.entries) highest.push_back(entry.bounds.high);
    if (const std::optional<Design> design = own_.decode(highest.data()))
      rules_ = own_.violations(*design);
  }

  // For each entry: its kind, its array, its bounds, and whether it is a whole number.
  [[nodiscard]] auto entries() const {
    static constexpr const char* kNames[] = {"position",  "gap step",       "on",    "priority",
                                             "amplitude", "amplitude step", "phase", "phase step"};
    std::vector<std::tuple<const char*, size_t, double, double, bool>> all;
    all.reserve(space_.entries.size());
    for (const VectorSpace::Entry& entry : space_.entries)
      all.emplace_back(kNames[static_cast<size_t>(entry.kind)], space_.bands[entry.band].index,
                       entry.bounds.low, entry.bounds.high, entry.whole());
    return all;
  }
  // Whether a vector can break the region, and the spacing.
  [[nodiscard]] auto rules() const {
    return std::pair(rules_.region.has_value(), rules_.spacing.has_value());
  }

  // A row for each vector: the violations of the region and of the spacing, each state's level and
  // count of active elements, and then the violation of each limit. All are infinite for a vector
  // without a design. Without `patterns`, only the first two are found.
  py::array_t<double> measure(const Reals& vectors, bool patterns, int threads) {
    const size_t size = space_.entries.size(), width = 2 + 2 * space_.states.size() + limits_;
    require(vectors.ndim() == 2 && static_cast<size_t>(vectors.shape(1)) == size,
            "each vector must have a value for every entry");
    const auto count = static_cast<size_t>(vectors.shape(0));
    py::array_t<double> rows({count, width});
    double* out = rows.mutable_data();
    const double* given = vectors.data();
    released([&] {
      std::fill_n(out, count * width, kInfinity);
      threads = threads_for(
          kLeastMeasureSeconds * static_cast<double>(count * space_.element_count()), threads);
      const std::unique_lock lock(mutex_, std::try_to_lock);
      std::vector<std::optional<VectorObjective>> others(static_cast<size_t>(threads));
      const auto objective = [&](int thread) -> VectorObjective& {
        std::optional<VectorObjective>& other = others[static_cast<size_t>(thread)];
        return thread == 0 && lock ? own_ : other ? *other : other.emplace(space_);
      };
      const size_t most = std::max<size_t>(kMostWeights / space_.element_count(), 1);
      for (size_t first = 0; first < count; first += most) {
        std::vector<std::optional<Design>> designs(std::min(most, count - first));
        std::vector<std::optional<double>> levels(designs.size());
        const auto decode = [&](size_t i, int thread) {
          designs[i] = objective(thread).decode(given + (first + i) * size);
        };
        const bool shared = patterns && space_.has_given_sites();
        if (shared) {
          parallel_for(designs.size(), threads, [&](size_t i, int thread) {
            decode(i, thread);
            objective(thread).point(designs[i]);
          });
          levels = space_.shared_levels(designs, threads);
        }
        parallel_for(designs.size(), threads, [&](size_t i, int thread) {
          if (!shared) decode(i, thread);
          if (std::optional<Design> design = std::move(designs[i]))
            write_row(objective(thread), *std::move(design), levels[i], patterns,
                      out + (first + i) * width);
        });
      }
      return true;
    });
    return rows;
  }

  // Each array's x, y and weights, or None.
  py::object decode(const Reals& vector) {
    const double* given = checked(vector);
    const std::vector<Elements> arrays = released([&] {
      const std::scoped_lock lock(mutex_);
      std::optional<Design> design = own_.decode(given);
      std::vector<Elements> all(design ? space_.bands.size() : 0);
      if (!design) return all;
      // The measure points the beam, and gives a fit its weights.
      const Measured measured = own_.measured(*design);
      for (const Band& band : space_.bands)
        all[band.index] = space_.fed(band, measured.states.empty() ? *design : measured.design);
      return all;
    });
    return arrays.empty() ? py::object(py::none()) : to_triples(arrays);
  }

  std::pair<double, py::array_t<double>> smooth(const Reals& vector, unsigned order) {
    const double* given = checked(vector);
    py::array_t<double> gradient(vector.size());
    double* out = gradient.mutable_data();
    const double value = released([&] {
      const std::scoped_lock lock(mutex_);
      return own_.smooth(given, order, out);
    });
    return {value, gradient};
  }

 private:
  // The least that a measure takes for each element. It decides whether threads are worth waking.
  static constexpr double kLeastMeasureSeconds = 3e-7;
  static constexpr size_t kMostWeights = size_t{1} << 21U;  // of the designs that are held at once

  [[nodiscard]] const double* checked(const Reals& vector) const {
    require(static_cast<size_t>(vector.size()) == space_.entries.size(),
            "the vector must have a value for every entry");
    return vector.data();
  }

  void write_row(VectorObjective& objective, Design design, std::optional<double> level,
                 bool patterns, double* row) const {
    const GeometryConstraints::Violations geometry = objective.violations(design);
    const Measured measured = patterns ? objective.measured(std::move(design), level) : Measured{};
    if (patterns && measured.states.empty()) return;
    *row++ = geometry.region.value_or(0);
    *row++ = geometry.spacing.value_or(0);
    double* limits = row + 2 * space_.states.size();
    for (size_t index = 0; index < measured.states.size(); ++index) {
      const auto state = std::ranges::find(space_.states, index, &State::index);
      const Evaluation& found = measured.states[static_cast<size_t>(state - space_.states.begin())];
      const Band& band = space_.bands[state->arrays.begin];
      *row++ = found.level();
      *row = 0;
      for (size_t n = band.first_element; const Image& image : band.images) {
        const bool fed = measured.design.weights.empty() || measured.design.weights[n++] != 0.0;
        *row += fed ? measured.design.on[image.site] : 0;
      }
      ++row;
      for (const Reading& reading : std::span(found.readings).subspan(1))
        *limits++ = reading.excess > 0 ? reading.excess : std::min(-reading.margin, 0.0);
    }
  }

  VectorSpace space_;
  size_t limits_ = 0;
  GeometryConstraints::Violations rules_;
  std::mutex mutex_;  // guards own_
  VectorObjective own_;
};

}  // namespace

void bind_vectors(py::module_& module) {
  py::class_<Vectors>(module, "Vectors")
      .def(py::init<const Problem&>())
      .def("entries", &Vectors::entries)
      .def("rules", &Vectors::rules)
      .def("measure", &Vectors::measure)
      .def("decode", &Vectors::decode)
      .def("smooth", &Vectors::smooth);
}

}  // namespace asf::bindings
