// Array factors, levels and lobes.
#include "array/radiated_power.hpp"
#include "array/spacing.hpp"
#include "batch/levels.hpp"
#include "bindings/description.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

SidelobeQuery query_of(std::optional<Point> beam, std::optional<Point> edge, double edge_deg,
                       const std::vector<double>& cuts_deg) {
  SidelobeQuery query;
  query.beam = beam;
  if (edge) query.edge = {*edge, {heading(edge_deg)}};
  for (const double cut : cuts_deg) query.cuts.push_back(heading(cut));
  return query;
}

template <class T, class Fill>
py::array_t<T> filled(size_t size, const Fill& fill) {
  py::array_t<T> out(static_cast<py::ssize_t>(size));
  T* data = out.mutable_data();
  released([&] {
    fill(data);
    return true;
  });
  return out;
}

// Of the real and imaginary parts. It is NaN if one is, or if the kernels could not read
// the array as it lies.
double largest_magnitude(const py::array& values) {
  const auto parts = Reals::check_(values) ? 1U : Complexes::check_(values) ? 2U : 0U;
  if (parts == 0 || reinterpret_cast<std::uintptr_t>(values.data()) % alignof(double) != 0)
    return std::nan("");
  return kernels::active().largest(static_cast<const double*>(values.data()),
                                   parts * static_cast<size_t>(values.size()));
}

// As psll, for a model with an analyzer of its own.
void modelled_psll(const Batch& batch, const PatternModel& model, const SidelobeQuery& query,
                   const double* beams, bool population, double* out, int threads) {
  parallel_for(batch.count, threads, [&](size_t i, int /*thread*/) {
    const std::unique_ptr<ModelAnalyzer> analyzer = model.analyzer();
    SidelobeQuery own = query;
    if (beams != nullptr) own.beam = {beams[2 * i], beams[2 * i + 1]};
    try {
      analyzer->load(batch[i], model.element(), own, 1);
    } catch (const NoBeam&) {
      if (!population) throw;
      out[i] = kInfinity;
      return;
    }
    const Buffer<Lobe>& lobes = analyzer->sidelobes(own);
    out[i] = decibels(lobes.empty() ? 0 : lobes.front().power / analyzer->beam().power);
  });
}

// Places, and powers relative to the beam's.
using Lobes = std::vector<std::pair<Point, double>>;

// One array, for several questions that share its cells' bounds. Only one thread may use it.
class Analysis {
 public:
  // With a model that has an analyzer of its own, that one answers.
  Analysis(const Arrays& arrays, Element element, std::optional<Point> beam, bool planar,
           int threads, const PatternModel* model, bool climb)
      : models_own(model != nullptr ? model->analyzer() : nullptr),
        element_(std::move(element)),
        beam_(beam) {
    SidelobeQuery query;
    query.beam = beam;
    query.climb = climb;
    query.planar = planar;
    const Array array = only_array(arrays);
    released([&] {
      analyzer().load(array, element_, query, threads);
      return true;
    });
  }

  Analyzer& analyzer() { return models_own ? static_cast<Analyzer&>(*models_own) : plain; }

  Lobes lobes(size_t keep, std::optional<Point> edge, double edge_deg,
              const std::vector<double>& cuts_deg, double reach, double floor) {
    SidelobeQuery query = query_of(beam_, edge, edge_deg, cuts_deg);
    query.keep = keep;
    query.reach = reach;
    query.floor = floor;
    query.precise = true;
    return released([&] {
      Lobes found;
      for (const Lobe& lobe : analyzer().sidelobes(query))
        found.emplace_back(lobe.at, lobe.power / analyzer().beam().power);
      return found;
    });
  }

  // Half-power and first-null widths in each cut, or else in the array's own planes.
  std::vector<Point> widths(const std::vector<double>& cuts_deg, double null_ceiling) {
    const std::vector<Point> planes =
        cuts_deg.empty() ? analyzer().planes() : query_of({}, {}, 0, cuts_deg).cuts;
    return released([&] {
      std::vector<Point> found;
      for (const Point plane : planes) {
        const Widths widths = analyzer().widths(plane, null_ceiling);
        found.push_back({widths.half_power, widths.first_null});
      }
      return found;
    });
  }

  PatternAnalyzer plain;
  std::unique_ptr<ModelAnalyzer> models_own;

 private:
  Element element_;
  std::optional<Point> beam_;
};

}  // namespace

void bind_pattern(py::module_& module) {
  py::class_<Element>(module, "Element")
      .def(py::init<double>())
      .def(py::init([](const Reals& theta, const Reals& phi, const Reals& field) {
        return Element(ElementTable(span_of(theta), span_of(phi), span_of(field)));
      }))
      .def("gain", py::vectorize([](const Element* self, double u, double v, bool behind) {
             return self->gain({u, v}, behind);
           }));

  using py::literals::operator""_a;
  py::class_<Analysis>(module, "Analysis")
      .def(py::init<const Arrays&, Element, std::optional<Point>, bool, int, const PatternModel*,
                    bool>(),
           "arrays"_a, "element"_a, "beam"_a, "planar"_a, "threads"_a, "model"_a = py::none(),
           "climb"_a = true)
      .def("mean_power",
           [](Analysis& self) {
             require(self.models_own != nullptr, "only a model's own analyzer integrates");
             return released([&] { return self.models_own->mean_power(); });
           })
      .def_property_readonly("beam", [](Analysis& self) { return self.analyzer().beam().at; })
      .def_property_readonly("beam_power",
                             [](Analysis& self) { return self.analyzer().beam().power; })
      .def_property_readonly("scale", [](const Analysis& self) { return self.plain.scale(); })
      .def_property_readonly("axis", [](const Analysis& self) { return self.plain.axis(); })
      .def_property_readonly("sums", [](const Analysis& self) { return self.plain.sums(); })
      .def_property_readonly("planar",
                             [](Analysis& self) { return self.analyzer().planes().size() > 1; })
      .def("level_at", [](Analysis& self, Point at) { return self.analyzer().level_at(at); })
      .def("lobes", &Analysis::lobes, "keep"_a, "edge"_a = py::none(), "edge_deg"_a = 0.0,
           "cuts_deg"_a = py::tuple(), "reach"_a = 1.0, "floor"_a = 0.0)
      .def("widths", &Analysis::widths);

  module.def("largest_magnitude", largest_magnitude);
  module.def("survey", [](const Arrays& arrays, const Reals& u, const std::optional<Reals>& v) {
    const Batch batch = batch_of(arrays);
    require(batch.count == 1, "a survey is of one array");
    Array array = batch[0];
    if (!v) array.y = nullptr;
    const SumSurvey found = survey(array, {largest_magnitude(u), v ? largest_magnitude(*v) : 0});
    return std::tuple(found.elements, found.turns, found.lobes);
  });
  module.def("evenly_spaced", [](const Reals& values) { return evenly_spaced(span_of(values)); });
  module.def("array_factor",
             [](const Arrays& arrays, const Reals& u, const std::optional<Reals>& v, int threads) {
               const Batch batch = batch_of(arrays);
               const auto us = span_of(u);
               require(!v || v->size() == u.size(), "u and v must have the same length");
               const double* vs = data_or_null(v);
               return filled<Complex>(batch.count * us.size(), [&](Complex* out) {
                 array_factor(batch, us, vs, out, threads);
               });
             });
  module.def("array_factor_adjoint", [](const Arrays& arrays, const Reals& u,
                                        const std::optional<Reals>& v, const Complexes& cotangent,
                                        int threads) {
    const Batch batch = batch_of(arrays);
    require((!v || v->size() == u.size()) &&
                static_cast<size_t>(cotangent.size()) == batch.count * span_of(u).size(),
            "v and each array's cotangent must have the length of u");
    const std::vector shape{batch.count, batch.first.count};
    py::array_t<double> by_x(shape), by_y(shape);
    py::array_t<Complex> by_weight(shape);
    const BatchGradient out{by_x.mutable_data(), by_y.mutable_data(), by_weight.mutable_data()};
    released([&, us = span_of(u), vs = data_or_null(v), given = cotangent.data()] {
      array_factor_adjoint(batch, us, vs, given, out, threads);
      return true;
    });
    return std::tuple(by_x, by_y, by_weight);
  });
  module.def("array_factor_grid",
             [](const Arrays& arrays, const Reals& u, const Reals& v, int threads) {
               const Batch batch = batch_of(arrays);
               const auto us = span_of(u), vs = span_of(v);
               return filled<Complex>(batch.count * us.size() * vs.size(), [&](Complex* out) {
                 array_factor_grid(batch, us, vs, out, threads);
               });
             });
  module.def("psll", [](const Arrays& arrays, const Element& element,
                        const std::optional<Reals>& beams, std::optional<Point> edge,
                        const std::vector<double>& cuts_deg, int threads, const PatternModel* model,
                        bool population, const std::optional<Reals>& real_weights) {
    const Batch batch = batch_of(arrays);
    require(!real_weights || (model == nullptr &&
                              span_of(*real_weights).size() == batch.count * batch.first.count),
            "each array needs a row of real weights, and no model");
    const SidelobeQuery query = query_of({}, edge, 0, cuts_deg);
    require(!beams || static_cast<size_t>(beams->size()) == 2 * batch.count,
            "each array needs the u and v of its beam");
    const double* aims = data_or_null(beams);
    return filled<double>(batch.count, [&](double* out) {
      if (model != nullptr && model->analyzer())
        return modelled_psll(batch, *model, query, aims, population, out, threads);
      psll({batch, aims, data_or_null(real_weights)}, element, query, population, out, threads);
    });
  });
  module.def("aperture", [](const Arrays& arrays) {
    const Aperture found = aperture(only_array(arrays));
    return std::tuple(std::atan2(found.axis.v, found.axis.u) * 180 / kPi, found.extent,
                      straight(found.extent.u, found.extent.v));
  });
  module.def("spacing", [](const Arrays& arrays) {
    const Array array = only_array(arrays);
    const Spacing found = released([&] { return spacing(array); });
    return std::tuple(found.active, found.least, found.greatest);
  });
  module.def("amplitudes", [](const Arrays& arrays) {
    const Amplitudes found = amplitudes(only_array(arrays));
    return std::tuple(found.greatest, found.range_db, found.sum, found.sum_of_squares);
  });
  module.def("mean_power", [](const Arrays& arrays, const Element& element,
                              std::optional<Point> axis, int threads) {
    const Array array = only_array(arrays);
    return released([&] { return radiated_power(array, element, axis, threads); });
  });
}

}  // namespace asf::bindings
