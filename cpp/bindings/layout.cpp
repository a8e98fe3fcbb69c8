// One band's variables and their projection, for the drivers that use SciPy's solvers.
#include "bindings/description.hpp"
#include "lattice/lattice.hpp"
#include "layout/projection.hpp"

namespace asf::bindings {
namespace {

// Values leave out the layout's first variable, the constant zero.
class Variables {
 public:
  explicit Variables(const Problem& problem) : layout_(problem, kGapBits) {}

  // Each one's least and greatest value, and how many times it counts in the length.
  [[nodiscard]] auto limits() const {
    std::vector<double> low, high, share;
    for (const Variable& variable : std::span(layout_.variables).subspan(1)) {
      low.push_back(variable.low);
      high.push_back(variable.high);
      share.push_back(variable.share);
    }
    return std::tuple(to_numpy(low), to_numpy(high), to_numpy(share));
  }

  [[nodiscard]] py::array_t<double> positions(const Reals& values) const {
    const Arrangement design{taken(values), std::vector<std::uint16_t>(layout_.sites.size(), 1)};
    return to_numpy(layout_.elements(layout_.bands.front(), design).x);
  }

  [[nodiscard]] py::array_t<double> nearest_to(const Reals& x) const {
    require(static_cast<size_t>(x.size()) == layout_.bands.front().images.size(),
            "x must have a position for each element");
    Elements given;
    for (const double at : span_of(x)) given.add({at, 0}, 1);
    return returned(nearest(layout_, {given}).values);
  }

  [[nodiscard]] py::array_t<double> projected(const Reals& values,
                                              std::optional<double> length) const {
    std::vector<double> own = taken(values);
    project(layout_, own);
    for (const Chain& chain : layout_.chains) {
      if (length && !chain.exact) resize(layout_, chain, std::min(*length, chain.max_length), own);
    }
    return returned(own);
  }

 private:
  [[nodiscard]] std::vector<double> taken(const Reals& values) const {
    std::vector<double> all(layout_.variables.size());
    require(static_cast<size_t>(values.size()) + 1 == all.size(),
            "values must have one number for each variable");
    std::ranges::copy(span_of(values), all.begin() + 1);
    return all;
  }
  static py::array_t<double> returned(const std::vector<double>& all) {
    return to_numpy(std::vector(all.begin() + 1, all.end()));
  }

  DesignSpace layout_;
};

}  // namespace

void bind_layout(py::module_& module) {
  // How far each point lies outside a region, negative inside.
  module.def("outside", [](const py::dict& description, const Reals& x, const Reals& y) {
    const Region region = region_from(description);
    const Array points = view_of(x, y, {});
    return to_numpy(released([&] {
      std::vector<double> distances(points.count);
      for (size_t n = 0; n < points.count; ++n) {
        if (n % 1024 == 0) checkpoint();
        distances[n] = region.outside(points.at(n));
      }
      return distances;
    }));
  });

  module.def("on_lattice", [](const Reals& x, const Reals& y) {
    const Array given = view_of(x, y, {});
    Elements points;
    for (size_t n = 0; n < given.count; ++n) points.add(given.at(n), 1);
    return find_lattice(points).has_value();
  });
  py::class_<Variables>(module, "Variables")
      .def(py::init<const Problem&>())
      .def("limits", &Variables::limits)
      .def("positions", &Variables::positions)
      .def("nearest", &Variables::nearest_to)
      .def("projected", &Variables::projected);
}

}  // namespace asf::bindings
