// Array factors, levels and lobes.
#include "bindings/support.hpp"
#include "pattern/spacing.hpp"
#include "pattern/survey.hpp"

namespace asf::bindings {
namespace {

using Offsets = Input<std::ptrdiff_t>;

// Inputs hold either `count` arrays in order, or fewer, with the offset of the one for each.
struct Arrays {
  Reals x;
  std::optional<Reals> y, z;
  std::optional<Complexes> weights;
  size_t count;
  std::array<std::optional<Offsets>, 4> starts;

  [[nodiscard]] Batch batch() const {
    return {{x.data(), data_or_null(y), data_or_null(z), data_or_null(weights),
             static_cast<size_t>(x.shape(x.ndim() - 1))},
            count,
            {data_or_null(starts[0]), data_or_null(starts[1]), data_or_null(starts[2]),
             data_or_null(starts[3])}};
  }
};

Query query_of(std::optional<Point> beam, std::optional<Point> edge,
               const std::vector<double>& cuts_deg) {
  Query query;
  query.beam = beam;
  query.edge = edge;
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

struct Findings {
  Point beam;
  double beam_power, scale;
  std::optional<Point> axis;
  std::vector<std::pair<Point, double>> lobes;
  std::vector<std::pair<double, double>> widths;
};

Findings survey(const Array& array, const Element& element, Query query, size_t keep, int threads) {
  Surveyor surveyor;
  query.precise = true;
  surveyor.load(array, element, query, threads);
  const Lobe beam = surveyor.beam();
  Findings found{beam.at, beam.power, surveyor.scale(), surveyor.axis(), {}, {}};
  query.keep = keep;
  for (const Lobe& lobe : surveyor.sidelobes(query))
    found.lobes.emplace_back(lobe.at, lobe.power / beam.power);
  if (query.edge) return found;  // the widths do not depend on it, and another call has them
  std::vector<Point> planes = query.cuts;
  if (planes.empty())
    planes = found.axis ? std::vector{*found.axis} : std::vector<Point>{{1, 0}, {0, 1}};
  for (const Point plane : planes) {
    const Widths widths = surveyor.widths(plane);
    found.widths.emplace_back(widths.half_power, widths.first_null);
  }
  return found;
}

}  // namespace

void bind_pattern(py::module_& module) {
  py::class_<Element>(module, "Element")
      .def(py::init<double>())
      .def(py::init<std::vector<double>, std::vector<double>, std::vector<double>>())
      .def("gain", py::vectorize([](const Element* self, double u, double v, bool behind) {
             return self->gain({u, v}, behind);
           }));

  py::class_<Arrays>(module, "Arrays")
      .def(py::init<Reals, std::optional<Reals>, std::optional<Reals>, std::optional<Complexes>,
                    size_t, std::array<std::optional<Offsets>, 4>>());

  py::class_<Findings>(module, "Findings")
      .def_readonly("beam", &Findings::beam)
      .def_readonly("beam_power", &Findings::beam_power)
      .def_readonly("scale", &Findings::scale)
      .def_readonly("axis", &Findings::axis)
      .def_readonly("lobes", &Findings::lobes)
      .def_readonly("widths", &Findings::widths);

  module.def("largest_magnitude", [](const Reals& values) {
    double ends[2] = {};
    if (values.size() > 0) kernels::active().range(values.data(), span_of(values).size(), ends);
    return std::max(-ends[0], ends[1]);
  });
  module.def("evenly_spaced", [](const Reals& values) { return evenly_spaced(span_of(values)); });
  module.def("array_factor",
             [](const Arrays& arrays, const Reals& u, const std::optional<Reals>& v, int threads) {
               const Batch batch = arrays.batch();
               const auto us = span_of(u);
               const double* vs = data_or_null(v);
               return filled<Complex>(batch.count * us.size(), [&](Complex* out) {
                 array_factor(batch, us, vs, out, threads);
               });
             });
  module.def("array_factor_grid",
             [](const Arrays& arrays, const Reals& u, const Reals& v, int threads) {
               const Batch batch = arrays.batch();
               const auto us = span_of(u), vs = span_of(v);
               return filled<Complex>(batch.count * us.size() * vs.size(), [&](Complex* out) {
                 array_factor_grid(batch, us, vs, out, threads);
               });
             });
  module.def(
      "psll", [](const Arrays& arrays, const Element& element, const std::optional<Reals>& beams,
                 std::optional<Point> edge, const std::vector<double>& cuts_deg, int threads) {
        const Batch batch = arrays.batch();
        const Query query = query_of({}, edge, cuts_deg);
        const double* aims = data_or_null(beams);
        return filled<double>(
            batch.count, [&](double* out) { psll(batch, element, query, aims, out, threads); });
      });
  module.def("survey", [](const Arrays& arrays, const Element& element, std::optional<Point> beam,
                          std::optional<Point> edge, const std::vector<double>& cuts_deg,
                          size_t keep, int threads) {
    const Array array = arrays.batch()[0];
    return released(
        [&] { return survey(array, element, query_of(beam, edge, cuts_deg), keep, threads); });
  });
  module.def("spacing", [](const Arrays& arrays) {
    const Array array = arrays.batch()[0];
    const Spacing found = released([&] { return spacing(array); });
    return std::tuple(found.active, found.least, found.greatest);
  });
  module.def("mean_power", [](const Arrays& arrays, int threads) {
    const Array array = arrays.batch()[0];
    return released([&] { return mean_power(array, threads); });
  });
}

}  // namespace asf::bindings
