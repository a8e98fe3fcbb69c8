// Pattern models by themselves, and arrays with random errors.
#include "array/errors.hpp"
#include "bindings/description.hpp"
#include "models/dipoles.hpp"
#include "models/embedded_patterns.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

// Of each array of a batch, one after another.
py::array_t<Complex> currents(const PatternModel& model, const Arrays& arrays, int threads) {
  const Batch batch = batch_of(arrays);
  const size_t count = batch.first.count;
  py::array_t<Complex> result({batch.count, count});
  Complex* out = result.mutable_data();
  released([&] {
    parallel_for(batch.count, threads, [&](size_t index, int /*thread*/) {
      Elements storage;
      const Array own = model.radiating(batch[index], storage);
      for (size_t n = 0; n < count; ++n) out[index * count + n] = own.weight(n);
    });
    return true;
  });
  return result;
}

// Of shape (elements, directions).
py::array_t<Complex> responses(const PatternModel& model, const Reals& x, const Reals& y,
                               const Reals& u, const Reals& v) {
  const Array array = view_of(x, y, {}), given = view_of(u, v, {});
  py::array_t<Complex> result({x.size(), u.size()});
  auto* out = reinterpret_cast<double*>(result.mutable_data());
  released([&] {
    std::vector<Point> directions(given.count);
    for (size_t k = 0; k < given.count; ++k) directions[k] = given.at(k);
    model.responses(array, directions, [&](size_t n, const double* re, const double* im) {
      kernels::active().interleave(re, im, given.count, out + 2 * n * given.count);
    });
    return true;
  });
  return result;
}

// Their x, y, z and weights. A coordinate that the array lacks or that no error moves is None.
py::tuple copies(const Arrays& arrays, const Errors& errors, std::uint64_t seed, size_t first,
                 size_t trials, int threads) {
  const Array array = only_array(arrays);
  const std::array given{array.x, array.y, array.z};
  std::array<std::optional<py::array_t<double>>, 3> moved;
  py::array_t<Complex> weights({trials, array.count});
  Copies out{{}, weights.mutable_data()};
  for (size_t i = 0; i < given.size() && errors.position > 0; ++i) {
    if (given[i] != nullptr)
      out.coordinates[i] = moved[i].emplace(std::vector{trials, array.count}).mutable_data();
  }
  released([&] {
    draw_copies(array, errors, seed, first, trials, out, threads);
    return true;
  });
  return py::make_tuple(moved[0], moved[1], moved[2], weights);
}

}  // namespace

void bind_coupling(py::module_& module) {
  py::class_<EmbeddedPatterns, std::shared_ptr<EmbeddedPatterns>>(module, "EmbeddedPatterns")
      .def(py::init(
          [](const Reals& theta, const Reals& phi, const Input<std::complex<float>>& values) {
            require(values.ndim() == 3 && values.size() > 0 && values.shape(0) == theta.size() &&
                        values.shape(1) == phi.size(),
                    "embedded patterns must have the shape (theta, phi, elements)");
            return EmbeddedPatterns(span_of(theta), span_of(phi),
                                    {values.data(), static_cast<size_t>(values.size())});
          }));
  py::class_<PatternModel, std::shared_ptr<PatternModel>>(module, "Model")
      .def(py::init([](const py::dict& band) {
        return std::const_pointer_cast<PatternModel>(model_from(band));
      }))
      .def("currents", currents)
      .def("responses", responses);
  py::class_<Errors>(module, "Errors")
      .def(py::init<double, double, double, double, std::vector<Vector3>>());
  module.def("copies", copies);
  module.def("mutual_impedance",
             [](double across, double along) { return mutual_impedance(across, along).value; });
}

}  // namespace asf::bindings
