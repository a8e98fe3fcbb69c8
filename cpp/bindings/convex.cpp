// The matrix-free convex solver, and the bound for thinning.
#include "bindings/description.hpp"
#include "convex/solver.hpp"
#include "convex/thinning_bound.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

WeightRules rules_from(const py::dict& given, size_t count) {
  WeightRules rules{given["real"].cast<bool>(),
                    given["positive"].cast<bool>(),
                    given["least"].cast<double>(),
                    given["efficiency"].cast<double>(),
                    given["groups"].cast<std::vector<size_t>>(),
                    given["opposites"].cast<std::vector<size_t>>(),
                    given["slopes"].cast<std::vector<std::vector<double>>>(),
                    given["slopes_required"].cast<bool>()};
  for (const std::vector<size_t>* list : {&rules.groups, &rules.opposites}) {
    require(list->empty() || (list->size() == count && std::ranges::max(*list) < count),
            "each site needs a group or an opposite among the sites");
  }
  for (const std::vector<double>& row : rules.slopes)
    require(row.size() == count * (rules.real ? 1 : 2),
            "each slope needs a value for every unknown");
  require(rules.real || !rules.positive, "amplitudes must be real");
  return rules;
}

Elements sites_from(const Reals& x, const Reals& y, const Complexes& weights) {
  const Array array = view_of(x, y, weights);
  Elements sites;
  for (size_t n = 0; n < array.count; ++n) sites.add(array.at(n), array.weight(n));
  return sites;
}

// Only one thread may use it, and an error or an interruption in advance() leaves its best design
// and its proof valid.
class Solver {
 public:
  Solver(const py::dict& state, const Reals& x, const Reals& y, const Complexes& weights,
         const py::dict& rules, bool even, int threads, py::object poll)
      : goal_(goal_from(state)),
        model_(model_from(state)),
        threads_(threads),
        poll_(std::move(poll)) {
    require(
        model_->plain() && goal_.minimised<SidelobeRegion>() != nullptr && goal_.floors().empty(),
        "the solver needs a pencil beam without coupling or lower limits");
    Elements sites = sites_from(x, y, weights);
    WeightRules own = rules_from(rules, sites.x.size());
    threads_ = threads_for(kSecondsEach * static_cast<double>(sites.x.size()), threads);
    on_team(
        [&] {
          solver = std::make_unique<ConvexSolver>(goal_, *model_, std::move(sites), std::move(own),
                                                  even);
        },
        poll_);
  }

  const char* advance(double gap) {
    static constexpr const char* kNames[] = {"running", "solved", "stalled", "impossible"};
    ConvexSolver::Status status{};
    on_team([&] { status = solver->advance(gap); }, poll_);
    return kNames[static_cast<size_t>(status)];
  }

  std::pair<double, std::vector<double>> prove() {
    ConvexSolver::Proof proof{};
    on_team([&] { proof = solver->prove(); }, {});
    return {proof.bound, proof.shares};
  }

  std::unique_ptr<ConvexSolver> solver;

 private:
  // For each site, in one step. A second thread is of no use under about 500 sites.
  static constexpr double kSecondsEach = 4e-7;

  template <class Work>
  void on_team(const Work& work, py::handle poll) {
    released(
        [&] {
          parallel_team(1, threads_, [&](size_t /*index*/, int /*thread*/) { work(); });
          return true;
        },
        {.poll = poll});
  }

  Goal goal_;
  std::shared_ptr<const PatternModel> model_;
  int threads_;
  py::object poll_;
};

// `rows` has the shape (samples, parts, groups).
ThinningRelaxation relaxation_from(const Reals& rows, std::vector<double> ceilings,
                                   std::vector<double> copies) {
  require(rows.ndim() == 3 && static_cast<size_t>(rows.shape(0)) == ceilings.size() &&
              static_cast<size_t>(rows.shape(2)) == copies.size() && rows.size() > 0,
          "the rows need a value for each sample and each group");
  require(ceilings.front() == 0 &&
              std::ranges::is_partitioned(ceilings, [](double own) { return own == 0; }),
          "the sidelobe samples must come first");
  return ThinningRelaxation({{rows.data(), rows.data() + rows.size()},
                             static_cast<size_t>(rows.shape(1)),
                             std::move(ceilings),
                             std::move(copies)});
}

}  // namespace

void bind_convex(py::module_& module) {
  py::class_<ThinningRelaxation>(module, "ThinningRelaxation")
      .def(py::init(&relaxation_from))
      .def("advance", [](ThinningRelaxation& self, double active, double softness, int steps) {
        released([&] {
          self.advance(active, softness, steps);
          return true;
        });
        return std::tuple(self.level, to_numpy(self.multipliers), to_numpy(self.vectors));
      });
  py::class_<Solver>(module, "ConvexSolver")
      .def(py::init<const py::dict&, const Reals&, const Reals&, const Complexes&, const py::dict&,
                    bool, int, py::object>())
      .def("advance", &Solver::advance)
      .def("prove", &Solver::prove)
      .def("allow", [](Solver& self, size_t place, double designed,
                       double accepted) { self.solver->allow(place, {designed, accepted}); })
      .def("weights", [](const Solver& self) { return to_numpy(self.solver->weights()); })
      .def_property_readonly("has_choice",
                             [](const Solver& self) { return self.solver->has_choice(); })
      .def_property_readonly("level", [](const Solver& self) { return self.solver->level(); })
      .def_property_readonly("meets_limits",
                             [](const Solver& self) { return self.solver->meets_limits(); })
      .def_property_readonly("bound", [](const Solver& self) { return self.solver->bound(); })
      .def_property_readonly("evaluations",
                             [](const Solver& self) { return self.solver->evaluations(); });
}

}  // namespace asf::bindings
