#include "bindings/sky_description.hpp"

namespace asf::bindings {
namespace {

using sky::Vec3;

template <class T>
T entry(py::handle table, const char* key, const T& otherwise) {
  return table.contains(key) && !table[key].is_none() ? table[key].cast<T>() : otherwise;
}

template <class Choice>
Choice named(py::handle table, const char* key, std::initializer_list<std::string_view> names) {
  const auto* found = std::ranges::find(names, table[key].cast<std::string>());
  require(found != names.end(), "a description has an unknown name");
  return static_cast<Choice>(found - names.begin());
}

std::optional<Vec3> vector_in(py::handle table, const char* key) {
  const auto given = entry<std::optional<Vector3>>(table, key, {});
  return given ? std::optional(Vec3{(*given)[0], (*given)[1], (*given)[2]}) : std::nullopt;
}

Range range_in(py::handle table, const char* key) {
  const auto [low, high] = entry<Point>(table, key, {});
  return {low, high};
}

sky::Region sky_region_from(py::handle region) {
  return {named<sky::Region::Kind>(
              region, "kind", {"everywhere", "interval", "box", "ellipse", "polygon", "off_beam"}),
          range_in(region, "first"),
          range_in(region, "second"),
          entry(region, "cut_deg", 0.0),
          entry<std::optional<Point>>(region, "centre", {}),
          vector_in(region, "axis"),
          {entry(region, "semi_axes", Point{1, 1}), {heading(entry(region, "axis_deg", 0.0))}},
          entry<std::vector<Point>>(region, "vertices", {}),
          entry(region, "outside", false),
          entry(region, "narrows", false),
          entry<std::vector<double>>(region, "cuts_deg", {}),
          entry(region, "leaves_line", false)};
}

sky::Limit sky_limit_from(py::handle limit) {
  sky::Region region = sky_region_from(limit["region"]);
  const auto [first_db, last_db] = limit["levels_db"].cast<Point>();
  const sky::Profile profile{named<sky::Component>(limit, "component", {"total", "co", "cross"}),
                             limit["lower"].cast<bool>(),
                             first_db,
                             last_db,
                             region.first,
                             entry(limit, "logarithmic", false)};
  return {
      std::move(region),
      profile,
      named<sky::Reference>(limit, "reference", {"peak", "stated", "lobes", "radiated", "drive"}),
      entry(limit, "optimised", false),
      entry(limit, "lobes_only", false),
      entry(limit, "every_beam", false)};
}

sky::Beam beam_from(py::handle given) {
  const auto region_in = [&](const char* key) {
    return given[key].is_none() ? std::nullopt : std::optional(sky_region_from(given[key]));
  };
  sky::Beam beam{named<sky::Beam::Shape>(given, "shape", {"pencil", "shaped", "difference"}),
                 {vector_in(given, "front"), vector_in(given, "line"), given["curved"].cast<bool>(),
                  vector_in(given, "direction").value_or(Vec3{0, 0, 1})},
                 region_in("main_lobe"),
                 entry(given, "difference_deg", 0.0),
                 {},
                 region_in("scan"),
                 range_in(given, "frequencies"),
                 entry(given, "levels_only", false)};
  beam.uphill.cuts_deg = entry<std::vector<double>>(given, "peak_cuts_deg", {});
  for (const py::handle limit : given["limits"]) beam.limits.push_back(sky_limit_from(limit));
  return beam;
}

sky::Antenna antenna_from(py::handle given) {
  sky::Antenna antenna;
  antenna.radiator.magnitude = given["element"].cast<Element>();
  antenna.radiator.tables = entry<std::shared_ptr<EmbeddedPatterns>>(given, "patterns", {});
  if (antenna.radiator.tables) antenna.radiator.kind = sky::Radiator::Kind::embedded;
  if (given.contains("radiator"))
    antenna.radiator.kind = named<sky::Radiator::Kind>(
        given, "radiator",
        {"scalar", "short_dipole", "half_wave_dipole", "vector_table", "embedded"});
  antenna.ring_radius = entry(given, "ring_radius", 0.0);
  antenna.turns_deg = entry<std::vector<double>>(given, "rotations_deg", {});
  if (const auto normals = entry<std::optional<Reals>>(given, "normals", {})) {
    for (const Vec3 normal : vectors_of(*normals)) {
      const size_t n = antenna.frames.size();
      require(length(normal) > 0, "a normal has no length");
      antenna.frames.push_back(sky::Basis::facing(
          unit(normal), n < antenna.turns_deg.size() ? antenna.turns_deg[n] : 0));
    }
  }
  using Pair = std::array<Complex, 2>;
  for (const auto [x, y] : entry<std::vector<Pair>>(given, "ports", {}))
    antenna.ports.push_back({x, y});
  const auto [x, y] = entry<Pair>(given, "wanted", {0, 1});
  antenna.wanted = {x, y};
  const sky::Radiator& own = antenna.radiator;
  using enum sky::Radiator::Kind;
  require(own.kind == scalar || own.kind == embedded || antenna.polarised(),
          "such elements need ports");
  require((own.kind != embedded && own.kind != vector_table) || own.tables,
          "such elements need patterns");
  require(own.kind != vector_table || own.tables->count() == 3,
          "a table of a vector field has three components");
  return antenna;
}

}  // namespace

std::vector<Vec3> vectors_of(const Reals& rows) {
  require(rows.ndim() == 2 && rows.shape(1) == 3,
          "points and directions must have the shape (N, 3)");
  std::vector<Vec3> all;
  all.reserve(static_cast<size_t>(rows.shape(0)));
  for (py::ssize_t n = 0; n < rows.shape(0); ++n)
    all.push_back({rows.at(n, 0), rows.at(n, 1), rows.at(n, 2)});
  return all;
}

sky::Specification specification_from(const py::dict& given) {
  sky::Specification spec;
  const py::object controls = given["controls"];
  spec.geometry = geometry_from(given["geometry"]);
  spec.antenna = antenna_from(given["antenna"]);
  spec.heights = entry<std::vector<double>>(given, "heights", {});
  if (const auto matrix = entry<std::optional<Complexes>>(given, "coupling", {}))
    spec.coupling.assign(matrix->data(), matrix->data() + matrix->size());
  spec.controls = {entry(controls, "amplitude", false),
                   entry(controls, "phase", false),
                   entry(controls, "least", 0.0),
                   entry(controls, "phase_bits", 0),
                   entry(controls, "step_db", 0.0),
                   entry(controls, "phase_steering", false),
                   entry(controls, "efficiency", 0.0),
                   entry(controls, "shared_amplitude", false),
                   entry<std::vector<Complex>>(controls, "states", {}),
                   entry<std::vector<Complex>>(controls, "illumination", {})};
  if (const auto own = entry<std::optional<py::dict>>(given, "subarrays", {})) {
    spec.subarrays = {entry<std::vector<std::uint32_t>>(*own, "labels", {}),
                      entry(*own, "element_steering", false),
                      entry<std::vector<sky::Cell>>(*own, "cells", {}),
                      entry<std::vector<sky::Shape>>(*own, "shapes", {})};
  }
  for (const py::handle beam : given["beams"]) spec.beams.push_back(beam_from(beam));
  require(!spec.beams.empty(), "a specification needs a beam");
  return spec;
}

}  // namespace asf::bindings
