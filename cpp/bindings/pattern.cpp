// Array factors, levels and lobes.
#include "bindings/support.hpp"
#include "pattern/spacing.hpp"
#include "pattern/survey.hpp"

namespace asf::bindings {
namespace {

using Offsets = Input<std::ptrdiff_t>;

// Python's tuple (x, y, z, weights, count, starts). The first four hold either `count` arrays in
// order, or fewer, with the offset of the one for each in `starts`.
using Starts = std::array<std::optional<Offsets>, 4>;
using Arrays = std::tuple<Reals, std::optional<Reals>, std::optional<Reals>,
                          std::optional<Complexes>, size_t, std::optional<Starts>>;

Batch batch_of(const Arrays& arrays) {
  const auto& [x, y, z, weights, count, starts] = arrays;
  Batch batch{{x.data(), data_or_null(y), data_or_null(z), data_or_null(weights),
               static_cast<size_t>(x.shape(x.ndim() - 1))},
              count};
  if (starts) {
    const auto of = [&all = *starts](size_t part) { return data_or_null(all[part]); };
    batch.starts = {of(0), of(1), of(2), of(3)};
  }
  return batch;
}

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

// Of the real and imaginary parts. It is NaN if one is, or if the kernels could not read
// the array as it lies.
double largest_magnitude(const py::array& values) {
  const auto parts = Reals::check_(values) ? 1U : Complexes::check_(values) ? 2U : 0U;
  if (parts == 0 || reinterpret_cast<std::uintptr_t>(values.data()) % alignof(double) != 0)
    return std::nan("");
  return kernels::active().largest(static_cast<const double*>(values.data()),
                                   parts * static_cast<size_t>(values.size()));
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

  py::class_<Findings>(module, "Findings")
      .def_readonly("beam", &Findings::beam)
      .def_readonly("beam_power", &Findings::beam_power)
      .def_readonly("scale", &Findings::scale)
      .def_readonly("axis", &Findings::axis)
      .def_readonly("lobes", &Findings::lobes)
      .def_readonly("widths", &Findings::widths);

  module.def("largest_magnitude", largest_magnitude);
  module.def("evenly_spaced", [](const Reals& values) { return evenly_spaced(span_of(values)); });
  module.def("array_factor",
             [](const Arrays& arrays, const Reals& u, const std::optional<Reals>& v, int threads) {
               const Batch batch = batch_of(arrays);
               const auto us = span_of(u);
               const double* vs = data_or_null(v);
               return filled<Complex>(batch.count * us.size(), [&](Complex* out) {
                 array_factor(batch, us, vs, out, threads);
               });
             });
  module.def("array_factor_grid",
             [](const Arrays& arrays, const Reals& u, const Reals& v, int threads) {
               const Batch batch = batch_of(arrays);
               const auto us = span_of(u), vs = span_of(v);
               return filled<Complex>(batch.count * us.size() * vs.size(), [&](Complex* out) {
                 array_factor_grid(batch, us, vs, out, threads);
               });
             });
  module.def(
      "psll", [](const Arrays& arrays, const Element& element, const std::optional<Reals>& beams,
                 std::optional<Point> edge, const std::vector<double>& cuts_deg, int threads) {
        const Batch batch = batch_of(arrays);
        const Query query = query_of({}, edge, cuts_deg);
        const double* aims = data_or_null(beams);
        return filled<double>(
            batch.count, [&](double* out) { psll(batch, element, query, aims, out, threads); });
      });
  module.def("survey", [](const Arrays& arrays, const Element& element, std::optional<Point> beam,
                          std::optional<Point> edge, const std::vector<double>& cuts_deg,
                          size_t keep, int threads) {
    const Array array = batch_of(arrays)[0];
    return released(
        [&] { return survey(array, element, query_of(beam, edge, cuts_deg), keep, threads); });
  });
  module.def("spacing", [](const Arrays& arrays) {
    const Array array = batch_of(arrays)[0];
    const Spacing found = released([&] { return spacing(array); });
    return std::tuple(found.active, found.least, found.greatest);
  });
  module.def("mean_power", [](const Arrays& arrays, int threads) {
    const Array array = batch_of(arrays)[0];
    return released([&] { return mean_power(array, threads); });
  });
}

}  // namespace asf::bindings
