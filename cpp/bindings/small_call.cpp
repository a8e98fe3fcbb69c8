// psll for one short line, without the cost of a general binding. It takes only arguments that need
// neither a check nor a conversion, and returns None to leave all other calls to the checked path.
#include "bindings/support.hpp"
#include "peaks/analyzer.hpp"

namespace asf::bindings {
namespace {

// It keeps the GIL, so the work must be brief.
constexpr py::ssize_t kMostSmallElements = 256;
constexpr double kFurthestSmall = 500;  // wavelengths from the origin

struct SmallCall {
  py::dtype real = py::dtype::of<double>(), complex = py::dtype::of<Complex>();
  py::object scalar = real.attr("type");
};
const SmallCall* known = nullptr;

// The values of an aligned vector of that type whose parts are at most `limit` in size, or null.
const double* vector_of(PyObject* given, const py::dtype& type, py::ssize_t& count, double limit) {
  using Api = py::detail::npy_api;
  constexpr int flags = Api::NPY_ARRAY_C_CONTIGUOUS_ | Api::NPY_ARRAY_ALIGNED_;
  if (Py_TYPE(given) != Api::get().PyArray_Type_) return nullptr;
  const auto* array = py::detail::array_proxy(given);
  if (array->descr != type.ptr() || array->nd != 1 || (array->flags & flags) != flags)
    return nullptr;
  count = array->dimensions[0];
  if (count == 0 || count > kMostSmallElements) return nullptr;
  const auto* values = reinterpret_cast<const double*>(array->data);
  const size_t parts = static_cast<size_t>(count) * (type.is(known->real) ? 1 : 2);
  return kernels::active().largest(values, parts) <= limit ? values : nullptr;
}

// Its arguments are x, weights and sidelobes_from_u.
PyObject* small_psll(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t given) {
  py::ssize_t count = 0, weighted = 0;
  Array array;
  if (given == 3) array.x = vector_of(arguments[0], known->real, count, kFurthestSmall);
  if (array.x == nullptr) Py_RETURN_NONE;
  array.count = static_cast<size_t>(count);
  std::vector<Complex> widened;
  if (arguments[1] != Py_None) {
    if (const double* real = vector_of(arguments[1], known->real, weighted, 1e300)) {
      widened.assign(real, real + weighted);
      array.weights = widened.data();
    } else {
      array.weights = reinterpret_cast<const Complex*>(
          vector_of(arguments[1], known->complex, weighted, 1e300));
    }
    if (array.weights == nullptr || weighted != count) Py_RETURN_NONE;
  }
  SidelobeQuery query;
  if (arguments[2] != Py_None) {
    const double edge = PyFloat_Check(arguments[2]) ? PyFloat_AS_DOUBLE(arguments[2]) : 0;
    if (!(edge >= 1e-9 && edge <= 2)) Py_RETURN_NONE;
    query.edge = Ellipse{{edge, edge}};
  }
  double level = 0;
  try {
    static const Element isotropic;
    thread_local PatternAnalyzer analyzer;
    analyzer.load(array, isotropic, query, 1);
    level = decibels(analyzer.level(query));
  } catch (const std::exception&) {
    Py_RETURN_NONE;
  }
  // NumPy's float64 is a subclass of Python's float, and is laid out as that is.
  auto* type = reinterpret_cast<PyTypeObject*>(known->scalar.ptr());
  PyObject* result = type->tp_alloc(type, 0);
  if (result != nullptr) reinterpret_cast<PyFloatObject*>(result)->ob_fval = level;
  return result;
}

}  // namespace

void bind_small_call(py::module_& module) {
  static PyMethodDef methods[] = {
      {"small_psll", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(small_psll)),
       METH_FASTCALL, nullptr},
      {}};
  known = new SmallCall;  // NOLINT(*-owning-memory): it must outlive the interpreter's own objects
  if (PyModule_AddFunctions(module.ptr(), methods) != 0) throw py::error_already_set();
}

}  // namespace asf::bindings
