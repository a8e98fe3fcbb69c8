#include "bindings/description.hpp"

#include <string_view>

#include "limits/limits.hpp"
#include "models/coupled_model.hpp"
#include "models/embedded_model.hpp"
#include "models/two_way_model.hpp"

namespace asf::bindings {
namespace {

template <class T = double>
T item(py::handle table, const char* key) {
  return table[key].cast<T>();
}

using Pair = std::pair<double, double>;

Range interval(py::handle table, const char* key) {
  const auto [low, high] = item<Pair>(table, key);
  return {low, high};
}

std::vector<Point> headings(py::handle table, const char* key) {
  std::vector<Point> all;
  for (const py::handle degrees : table[key]) all.push_back(heading(degrees.cast<double>()));
  return all;
}

Mask mask_from(py::handle mask) {
  const auto [first_db, last_db] = item<Pair>(mask, "limits_db");
  return {interval(mask, "span_u"),
          item<Point>(mask, "centre"),
          item(mask, "radius"),
          first_db,
          last_db,
          item<bool>(mask, "lower"),
          heading(item(mask, "axis_deg"))};
}

decltype(Goal::minimised_region) minimised_from(py::handle region) {
  const auto kind = item<std::string>(region, "kind");
  if (kind == "shaped") {
    return ShapedRegion{{item(region, "from_u"), item(region, "to_u")},
                        item(region, "scan"),
                        item<int>(region, "phase_bits")};
  }
  if (kind == "target") {
    Target target{item<std::vector<double>>(region, "u"),
                  item<std::vector<Complex>>(region, "field")};
    require(target.u.size() == target.field.size(), "a target needs a field for each direction");
    return target;
  }
  return SidelobeRegion{{item<Point>(region, "edge"), {heading(item(region, "edge_axis_deg"))}},
                        headings(region, "cuts"),
                        item(region, "scan"),
                        item<bool>(region, "single_lobe"),
                        !item<bool>(region, "planar"),
                        item<Point>(region, "beam"),
                        interval(region, "frequencies"),
                        item<bool>(region, "phase_steering"),
                        item<int>(region, "phase_bits")};
}

// Every kind of limit is registered here, under the name that Python gives it.
std::shared_ptr<const Limit> limit_from(py::handle limit) {
  const auto kind = item<std::string>(limit, "kind");
  if (kind == "beamwidth")
    return beamwidth_limit(headings(limit, "planes_deg"), item(limit, "width_deg"));
  if (kind == "pointing") return pointing_limit(mask_from(limit), item(limit, "most"));
  if (kind == "null")
    return null_limit({item(limit, "from_u"), item(limit, "to_u")}, item(limit, "most"));
  if (kind == "mask") return mask_limit(mask_from(limit));
  if (kind == "efficiency")
    return efficiency_limit({item(limit, "least"), item<std::vector<double>>(limit, "heights")});
  throw std::logic_error("unknown kind of limit: " + kind);
}

Shape shape_from(py::handle shape) {
  if (shape.contains("polygon")) return Shape(item<std::vector<Point>>(shape, "polygon"));
  return {item<Point>(shape, "centre"), item(shape, "radius")};
}

Kind kind_from(std::string_view name) {
  constexpr std::string_view names[] = {"linear", "grid", "random", "free", "fixed"};
  const auto* found = std::ranges::find(names, name);
  if (found == std::end(names))
    throw std::logic_error("unknown kind of layout: " + std::string(name));
  return static_cast<Kind>(found - std::begin(names));
}

}  // namespace

Region region_from(py::handle region) {
  std::vector<Shape> keep_outs;
  for (const py::handle shape : region["keep_outs"]) keep_outs.push_back(shape_from(shape));
  if (region.contains("size"))
    return Region::rectangle(item<Point>(region, "size"), std::move(keep_outs));
  return Region(shape_from(region), std::move(keep_outs));
}

Goal goal_from(py::handle state) {
  Goal goal{minimised_from(state["minimised"])};
  for (const py::handle limit : state["limits"]) goal.limits.push_back(limit_from(limit));
  return goal;
}

std::shared_ptr<const PatternModel> model_from(py::handle state) {
  const py::object model = state["model"];
  const auto element = item<Element>(model, "element");
  const auto aim = item<Point>(model, "beam");
  if (model.contains("patterns"))
    return std::make_shared<EmbeddedModel>(
        item<std::shared_ptr<EmbeddedPatterns>>(model, "patterns"), aim);
  if (model.contains("s_matrix")) {
    const auto matrix = item<Complexes>(model, "s_matrix");
    require(matrix.ndim() == 2 && matrix.shape(0) == matrix.shape(1),
            "the S-matrix must be square");
    return std::make_shared<CoupledModel>(
        element,
        scattering_coupling({matrix.data(), static_cast<size_t>(matrix.size())},
                            static_cast<size_t>(matrix.shape(0))),
        false, aim);
  }
  if (model.contains("source_ohm")) {
    return std::make_shared<CoupledModel>(element,
                                          dipole_coupling(item<Complex>(model, "source_ohm")),
                                          item<bool>(model, "absent"), aim);
  }
  if (model.contains("transmitters"))
    return std::make_shared<TwoWayModel>(element, item<size_t>(model, "transmitters"));
  return std::make_shared<ArrayFactorModel>(element);
}

Geometry geometry_from(py::handle layout) {
  Geometry spec;
  spec.kind = kind_from(item<std::string>(layout, "kind"));
  std::tie(spec.nx, spec.ny) = item<std::pair<size_t, size_t>>(layout, "counts");
  spec.symmetry = {item<bool>(layout, "mirrored"), item<int>(layout, "rotations")};
  std::tie(spec.min_gap, spec.max_gap) = item<Pair>(layout, "gaps");
  spec.spacing = item<std::optional<Point>>(layout, "spacing");
  if (layout.contains("element_size")) spec.element_size = item<Point>(layout, "element_size");
  spec.bits = item<int>(layout, "bits");
  spec.max_length = item<Point>(layout, "max_length");
  spec.exact_length = item<bool>(layout, "exact_length");
  spec.thinning = item<bool>(layout, "thinning");
  spec.active = item<size_t>(layout, "active");
  if (spec.kind == Kind::free) spec.region = region_from(layout["region"]);
  spec.pins = item<std::vector<Point>>(layout, "pins");
  spec.fixed = item<std::vector<Point>>(layout, "sites");
  spec.wavelength = item(layout, "wavelength_m");
  spec.diameter = item(layout, "diameter_m");
  spec.board = item<int>(layout, "board");
  return spec;
}

namespace {

State state_from(py::handle state) {
  const auto [first, end] = item<std::pair<size_t, size_t>>(state, "arrays");
  const py::object feed = state["feed"];
  return {{first, end},
          {item<bool>(feed, "amplitude"), item<bool>(feed, "phase"), item(feed, "least"),
           item<int>(feed, "phase_bits"), item(feed, "step_db")},
          goal_from(state),
          model_from(state),
          item(state, "weight")};
}

}  // namespace

Problem problem_from(py::handle description) {
  Problem problem{{}, {}, item(description, "clearance_m")};
  for (const py::handle array : description["arrays"])
    problem.arrays.push_back(geometry_from(array));
  for (const py::handle state : description["states"]) problem.states.push_back(state_from(state));
  return problem;
}

}  // namespace asf::bindings
