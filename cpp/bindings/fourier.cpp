// Gives the core SciPy's FFT, which is imported when it is first needed.
#include "runtime/fourier.hpp"

#include "bindings/support.hpp"

namespace asf::bindings {
namespace {

template <class T>
void scipy_transform(T* values, const FourierBlock& block) {
  const py::array_t<T> view({block.rows, block.columns}, {block.stride * sizeof(T), sizeof(T)},
                            values, py::none());
  const bool forward = block.sign < 0;
  const py::array result =
      py::module_::import("scipy.fft")
          .attr(forward ? "fft" : "ifft")(view, py::none(), block.axis,
                                          forward ? "backward" : "forward", true, 1);
  if (result.data() != values) view[py::ellipsis()] = result;
}

void transform(const FourierBlock& block) {
  checkpoint();
  with_gil([&] {
    try {
      std::visit([&](auto* values) { scipy_transform(values, block); }, block.values);
    } catch (py::error_already_set& error) {
      if (error.matches(PyExc_Exception)) throw;
      signalled() = std::move(error);
      if (Watch* watch = Watch::current()) watch->request_stop();
      throw Interrupted();
    }
    return true;
  });
}

}  // namespace

void bind_fourier() { provide_fourier(transform); }

}  // namespace asf::bindings
