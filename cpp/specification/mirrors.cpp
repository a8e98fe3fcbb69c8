#include "specification/mirrors.hpp"

#include <unordered_map>

namespace asf::sky {
namespace {

// Images may differ by so many wavelengths, and by this part of the greatest weight. The pattern is
// then symmetric to 200 dB under its peak.
constexpr double kMirrorError = 1e-11;
// Wavelengths. Images are looked up in cells of this size, whose borders no usual spacing meets.
constexpr double kImageCell = 1e-4 * std::numbers::sqrt2;

struct Mirror {
  Vec3 normal;
  std::vector<std::uint32_t> images;  // of each element
};

// The planes that hold the beam, and about which the sites are symmetric.
std::vector<Mirror> site_mirrors(const Specification& spec, const Beam& beam, const Sites& sites) {
  if (beam.scan || beam.view.line || beam.view.curved || !spec.coupling.empty() ||
      !sites.groups.empty())
    return {};
  Antenna antenna = spec.antenna;
  place(antenna, sites.positions);
  if (!antenna.flat() || !antenna.analytic()) return {};
  std::unordered_map<std::uint64_t, std::uint32_t> in_cell;
  for (std::uint32_t n = 0; const Vec3 at : antenna.positions)
    in_cell[cell_of(at, kImageCell)] = n++;
  if (in_cell.size() < antenna.count()) return {};
  std::vector<Mirror> found;
  for (const Vec3 normal : {Vec3{1, 0, 0}, Vec3{0, 1, 0}}) {
    if (std::abs(dot(beam.view.beam, normal)) > 1e-14) continue;
    Mirror mirror{normal, {}};
    for (const Vec3 at : antenna.positions) {
      const Vec3 wanted = reflected(at, normal);
      const auto image = in_cell.find(cell_of(wanted, kImageCell));
      if (image == in_cell.end() ||
          length(antenna.positions[image->second] - wanted) > kMirrorError)
        break;
      mirror.images.push_back(image->second);
    }
    if (mirror.images.size() == antenna.count()) found.push_back(std::move(mirror));
  }
  return found;
}

bool limits_are_symmetric(const Beam& beam, Vec3 normal) {
  const auto symmetric = [&](const Region& region) {
    std::vector<Patch> patches = region.patches(beam.view);
    return std::ranges::all_of(patches, [&](Patch& each) { return each.halve(normal); });
  };
  return std::ranges::all_of(beam.limits, symmetric, &Limit::region) &&
         (!beam.main_lobe || symmetric(*beam.main_lobe));
}

}  // namespace

std::vector<Vec3> pattern_mirrors(const Specification& spec, const Beam& beam, const Sites& sites,
                                  std::span<const Complex> weights) {
  const double allowed = square(kMirrorError) * power_of(std::ranges::max(weights, {}, power_of));
  std::vector<Vec3> normals;
  for (const Mirror& mirror : site_mirrors(spec, beam, sites)) {
    const auto matches = [&](double sign) {
      const auto same = [&](Complex own, std::uint32_t image) {
        return power_of(own - sign * weights[image]) <= allowed;
      };
      return std::equal(weights.begin(), weights.end(), mirror.images.begin(), same);
    };
    if (matches(1) || matches(-1)) normals.push_back(mirror.normal);
  }
  return normals;
}

void tie_mirror_images(Specification& spec, const Sites& sites) {
  Beam& beam = spec.beams.front();
  if (beam.shape != Beam::Shape::pencil || !spec.controls.illumination.empty()) return;
  std::vector<std::uint32_t> first(sites.positions.size());  // of each element's images
  std::iota(first.begin(), first.end(), 0);
  for (const Mirror& mirror : site_mirrors(spec, beam, sites)) {
    if (!limits_are_symmetric(beam, mirror.normal)) continue;
    beam.mirrors.push_back(mirror.normal);
    for (size_t n = 0; n < first.size(); ++n)
      first[n] = std::min(first[n], first[mirror.images[n]]);
  }
  if (beam.mirrors.empty()) return;
  spec.tied.resize(first.size());
  for (std::uint32_t n = 0, count = 0; n < first.size(); ++n)
    spec.tied[n] = first[n] == n ? count++ : spec.tied[first[n]];
}

}  // namespace asf::sky
