// The exact measure of a specification, its search and its fields.
#include "bindings/search.hpp"
#include "bindings/sky_description.hpp"
#include "runtime/parallel.hpp"
#include "specification/beam_codes.hpp"
#include "specification/grouping.hpp"
#include "specification/measure.hpp"
#include "specification/search.hpp"

namespace asf::bindings {
namespace {

using sky::Vec3;

py::tuple as_tuple(Vec3 vector) { return py::make_tuple(vector.x, vector.y, vector.z); }

class HostSpecification {
 public:
  explicit HostSpecification(const py::dict& given) : spec_(specification_from(given)) {
    if (given.contains("edge") && !given["edge"].is_none())
      edge_ = Ellipse{given["edge"].cast<Point>()};
  }

  py::tuple search(const HostControl& host, size_t trials) const {
    check_count(spec_.geometry.nx * spec_.geometry.ny);
    sky::Found found;
    const py::tuple outcome = run_for_host(host, [&](const Control& control) {
      found = sky::search(spec_, edge_, control, trials);
      return found.solution;
    });
    return py::make_tuple(
        outcome, to_numpy(std::vector<std::int64_t>(found.groups.begin(), found.groups.end())),
        to_numpy(found.multipliers).reshape({-1, 5}), found.readings);
  }

  std::vector<sky::BeamReading> measure(const Reals& points, const Complexes& weights,
                                        const sky::Labels& groups, int threads) const {
    const sky::Sites sites = sites_at(points, weights, groups);
    const size_t count = sites.positions.size();
    return released([&] {
      std::vector<sky::BeamReading> all;
      all.reserve(spec_.beams.size());
      for (const sky::Beam& beam : spec_.beams)
        all.push_back(sky::measure(spec_, beam, sites, {weights.data() + all.size() * count, count},
                                   threads));
      return all;
    });
  }

  py::tuple round_beams(const Reals& points, const Complexes& weights, const sky::Labels& groups,
                        std::uint64_t seed, int threads) const {
    const sky::Sites sites = sites_at(points, weights, groups);
    const size_t count = sites.positions.size(), beams = spec_.beams.size();
    require(spec_.controls.phase_bits > 0 || !spec_.controls.states.empty(),
            "the phases have no steps");
    py::array_t<Complex> plain({beams, count}), optimised({beams, count});
    const std::array out{plain.mutable_data(), optimised.mutable_data()};
    const auto task = [&](size_t b, int /*thread*/) {
      const std::span ideal(weights.data() + b * count, count);
      require(std::ranges::any_of(ideal, [](Complex each) { return each != 0.0; }),
              "a beam has no weights");
      Random random(seed, 0, 0);  // so that a beam does not depend on its place in the table
      const sky::RoundedBeam found = sky::round_beam(spec_, spec_.beams[b], sites, ideal, random);
      std::ranges::copy(found.plain, out[0] + b * count);
      std::ranges::copy(found.optimised, out[1] + b * count);
    };
    released([&] {
      parallel_for(beams, threads, std::ref(task));
      return true;
    });
    return py::make_tuple(plain, optimised);
  }

  py::array_t<Complex> field(const Reals& points, const Complexes& weights, const Reals& directions,
                             int threads) const {
    const sky::Antenna antenna = antenna_at(points);
    require(static_cast<size_t>(weights.size()) == antenna.count(), "each point needs a weight");
    const std::vector<Vec3> wanted = vectors_of(directions);
    py::array_t<Complex> result({wanted.size(), size_t{2}});
    Complex* out = result.mutable_data();
    const auto task = [&](size_t /*task*/, int /*thread*/) {
      std::vector<Complex> currents(weights.data(), weights.data() + weights.size());
      sky::couple(spec_, currents);
      sky::SkyField own(antenna, 1, true);
      own.load(currents);
      sky::Directions list;
      sky::Values values;
      for (const Vec3 each : wanted) list.add(each);
      own.read(list, sky::SkyField::Precision::exact, values);
      for (size_t k = 0; k < wanted.size(); ++k)
        std::ranges::copy(own.components(values, k, wanted[k]), out + 2 * k);
    };
    released([&] {
      parallel_team(1, threads, std::ref(task));
      return true;
    });
    return result;
  }

  py::array_t<Complex> responses(const Reals& points, const Reals& directions) const {
    const sky::Antenna antenna = antenna_at(points);
    const std::vector<Vec3> wanted = vectors_of(directions);
    const size_t count = antenna.count();
    py::array_t<Complex> result({wanted.size(), size_t{2}, count});
    Complex* out = result.mutable_data();
    released([&] {
      std::vector<Complex> own;
      for (const Vec3 direction : wanted) {
        checkpoint();
        sky::responses_to_weights(spec_, antenna, {direction}, own);
        own.resize(2 * count);
        const auto factors =
            antenna.alike() ? antenna.shared(direction) : std::array<Complex, 2>{1, 1};
        for (size_t i = 0; i < 2 * count; ++i)
          *out++ = own[antenna.alike() ? i % count : i] * factors[i / count];
      }
      return true;
    });
    return result;
  }

  // The shares leave out the element's factor, which `responses` has.
  py::tuple quadrature(const Reals& points) const {
    const sky::Antenna antenna = antenna_at(points);
    const sky::Quadrature rule =
        sky::sphere_quadrature(antenna, 1, antenna.alike() && antenna.analytic() ? 1.2 : 2);
    std::vector<double> rows, shares;
    for (size_t k = 0; k < rule.weights.size(); ++k) {
      Vec3 at = rule.directions[k];
      // A line's node stands for its whole circle, of which the most forward point is given.
      if (const std::optional<Vec3> line = spec_.beams.front().view.line; line && antenna.alike())
        at = *line * dot(at, *line) + Vec3{0, 0, length(cross(at, *line))};
      rows.insert(rows.end(), {at.x, at.y, at.z});
      const double gain = square(antenna.factor(at, sky::Component::total));
      shares.push_back(gain > 0 ? rule.weights[k] / gain : 0);
    }
    return py::make_tuple(to_numpy(rows).reshape({-1, 3}), to_numpy(shares));
  }

 private:
  void check_count(size_t count) const {
    const sky::Antenna& antenna = spec_.antenna;
    const auto fits = [&](size_t size, size_t each) { return size == 0 || size == count * each; };
    const bool embedded = antenna.radiator.kind == sky::Radiator::Kind::embedded;
    require(count > 0 && fits(spec_.heights.size(), 1) &&
                fits(spec_.controls.illumination.size(), 1) &&
                fits(spec_.subarrays.labels.size(), 1) && fits(spec_.subarrays.cells.size(), 1) &&
                fits(spec_.coupling.size(), count) && fits(antenna.frames.size(), 1) &&
                fits(antenna.ports.size(), 1) && fits(antenna.turns_deg.size(), 1) &&
                (!embedded || fits(antenna.radiator.tables->count(), antenna.polarised() ? 3 : 1)),
            "the description is not of that many elements");
  }
  [[nodiscard]] std::vector<Vec3> checked(const Reals& points) const {
    std::vector<Vec3> positions = vectors_of(points);
    check_count(positions.size());
    return positions;
  }
  [[nodiscard]] sky::Sites sites_at(const Reals& points, const Complexes& weights,
                                    const sky::Labels& groups) const {
    std::vector<Vec3> positions = checked(points);
    const size_t count = positions.size();
    require(static_cast<size_t>(weights.size()) == count * spec_.beams.size(),
            "each beam needs a weight for each point");
    require(groups.empty() || (groups.size() == count && std::ranges::max(groups) < count),
            "each point needs a group");
    return sky::sites_of(spec_, std::move(positions), groups);
  }
  [[nodiscard]] sky::Antenna antenna_at(const Reals& points) const {
    sky::Antenna antenna = spec_.antenna;
    antenna.positions = checked(points);
    antenna.prepare();
    return antenna;
  }

  sky::Specification spec_;
  std::optional<Ellipse> edge_;
};

}  // namespace

void bind_specification(py::module_& module) {
  using Limit = sky::LimitReading;
  py::class_<Limit>(module, "LimitReading")
      .def_readonly("level_db", &Limit::level)
      .def_readonly("relative_db", &Limit::relative)
      .def_readonly("margin_db", &Limit::margin)
      .def_readonly("excess_db", &Limit::excess)
      .def_readonly("proved", &Limit::proved)
      .def_readonly("empty", &Limit::empty)
      .def_property_readonly("at", [](const Limit& own) { return as_tuple(own.at); })
      .def_property_readonly("beam", [](const Limit& own) { return as_tuple(own.aim.direction); })
      .def_property_readonly("frequency", [](const Limit& own) { return own.aim.frequency; });
  using Beam = sky::BeamReading;
  py::class_<Beam>(module, "BeamReading")
      .def_readonly("limits", &Beam::limits)
      .def_readonly("level_db", &Beam::level)
      .def_readonly("excess_db", &Beam::excess)
      .def_readonly("backoff_db", &Beam::backoff)
      .def_readonly("peak_db", &Beam::peak_db)
      .def_readonly("stated_db", &Beam::stated_db)
      .def_readonly("radiated_db", &Beam::radiated_db)
      .def_readonly("supergain_db", &Beam::supergain_db)
      .def_readonly("efficiency", &Beam::efficiency)
      .def_readonly("slope", &Beam::slope)
      .def_readonly("guarded", &Beam::guarded)
      .def_readonly("patterns", &Beam::patterns)
      .def_readonly("cut_short", &Beam::cut_short)
      .def_property_readonly("peak", [](const Beam& own) { return as_tuple(own.peak); });
  module.def("first_tiling", [](int columns, int rows, const std::vector<sky::Shape>& shapes) {
    require(columns > 0 && rows > 0 && !shapes.empty() &&
                std::ranges::none_of(shapes, &sky::Shape::empty),
            "a tiling needs a grid and shapes");
    const sky::FirstTiling found =
        released([&] { return sky::first_tiling(columns, rows, shapes); });
    return std::pair(found.labels, found.certain);
  });
  py::class_<HostSpecification>(module, "Specification")
      .def(py::init<const py::dict&>())
      .def("search", &HostSpecification::search)
      .def("measure", &HostSpecification::measure)
      .def("round_beams", &HostSpecification::round_beams)
      .def("field", &HostSpecification::field)
      .def("responses", &HostSpecification::responses)
      .def("quadrature", &HostSpecification::quadrature);
}

}  // namespace asf::bindings
