// Branch and bound for the greatest, or the least, of |G| over patches of the sphere, where G is
// the field times its element's factor, over the limit.
//
// A cell has 3 by 3 samples, h apart in each coordinate. Between four of them G differs from its
// bilinear interpolant by at most h^2 / 8 times its second derivative along each coordinate, and
// the magnitude of that interpolant is greatest at a sample. The second derivative is at most the
// cell's own second difference over h^2, plus a distance times a bound on the third derivative.
// That bound comes from the weights' magnitudes, the positions and the elements' pattern. Elements
// whose horizon crosses the cell have no such bound, so their whole field is added as an error.
#include <deque>

#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"
#include "sky/peaks.hpp"

namespace asf::sky {
namespace {

using Precision = SkyField::Precision;

constexpr double kFirstDensity = 2.5;  // samples to a lobe, in the first pass
constexpr double kTolerance = 1.2e-4;  // of the ratio, which is 0.001 dB
// The quick field is used while its error is at most this part of the worst value.
constexpr double kQuickEnough = 3e-4;
constexpr double kExactError = 1e-13;               // of the sum of the amplitudes
constexpr double kNull = 1e-6;                      // likewise
constexpr double kLeastStep = 1e-9;                 // radians
constexpr size_t kBatch = 256, kStrip = 1U << 14U;  // cells, and samples, that are read together
constexpr size_t kSeeds = 4;                        // samples from which a first climb starts
// A search goes on from up to so many other points, which lie within this part of the worst value
// and so many lobes apart.
constexpr size_t kMostRivals = 24;
constexpr double kRivalPart = 3e-3, kRivalsApart = 0.3;
// The search gives up its proof after so many cells, plus so many for each of the first pass.
constexpr size_t kMostCells = 400'000, kMostCellsEach = 200;
// Cells of elements that differ take far longer, and their horizons keep many open.
constexpr size_t kMostPosedCells = 80'000, kMostPosedCellsEach = 10;
constexpr double kPosedTolerance = 6e-4;  // 0.005 dB
// A table's kink can add this many times the error that a smooth second difference would.
constexpr double kKinkFactor = 4;
// A cell is near the horizon if its height is less than so many times its radius.
constexpr double kLowCell = 12;
// How fast a unit field of Ludwig's definition turns, for each radian, in front of its element.
constexpr double kLudwigRate = 2;

// G is a number, or a vector in space where it is the total of two components.
template <size_t Size>
class Search {
 public:
  Search(const Zone& zone, Precision precision)
      : zone_(zone), precision_(precision), limit_rate_(zone.profile.rate()) {
    const SkyField& field = *zone.field;
    const Antenna& antenna = field.antenna;
    for (Buffer<float>* each : {&x_, &y_, &z_, &sizes_, &rates_})
      each->assign(padded(antenna.count()), 0);
    for (size_t n = 0; n < antenna.count(); ++n) {
      // The 1 allows for the curvature of a coordinate line.
      const double size = std::abs(field.weights()[n]);
      const double rate = 2 * kPi * field.frequency * length(antenna.positions[n]) + 1;
      for (double term = size; double& moment : moments_)
        moment += std::exchange(term, term * rate);
      const Vec3 normal = antenna.frames.empty() ? Vec3{0, 0, 1} : antenna.frames[n].z;
      x_[n] = static_cast<float>(normal.x);
      y_[n] = static_cast<float>(normal.y);
      z_[n] = static_cast<float>(normal.z);
      sizes_[n] = static_cast<float>(size);
      rates_[n] = static_cast<float>(rate);
    }
    noise_ = moments_[0] * (precision == Precision::quick ? SkyField::kQuickError : kExactError);
  }

  // Returns nothing if the worst value is too low for the quick field.
  std::optional<WorstPoint> run() {
    for (size_t p = 0; p < zone_.patches.size(); ++p) cover(p);
    zone_.climb(seeds_, 0.5 / kFirstDensity, kSeedHalvings, precision_);
    for (const Spot& seed : seeds_) offer(seed);
    seeded_ = true;
    const auto too_low = [&] {
      return precision_ == Precision::quick && best_ &&
             best_->ratio * kQuickEnough < noise_ * best_->scale;
    };
    if (too_low()) return std::nullopt;
    const size_t most = zone_.field->antenna.alike()
                            ? kMostCells + kMostCellsEach * covered_
                            : kMostPosedCells + kMostPosedCellsEach * covered_;
    // All open cells are halved in turn, so that a search that gives up has been even.
    for (size_t done = 0; !open_.empty() && done + open_.size() <= most;) {
      std::deque<Cell> cells = std::exchange(open_, {});
      std::vector<const Cell*> batch;
      while (!cells.empty()) {
        size_t left = cells.size();
        for (batch.clear(); left > 0 && batch.size() < kBatch; --left) {
          if (is_open(cells[left - 1])) batch.push_back(&cells[left - 1]);
        }
        done += batch.size();
        split(batch);
        cells.resize(left);
      }
    }
    if (too_low()) return std::nullopt;
    if (!best_) return WorstPoint{{}, true};
    const std::span<Spot> last(&*best_, 1);
    zone_.read(last, Precision::exact);
    zone_.climb(last, 0.1, kLastHalvings, Precision::exact);
    return WorstPoint{with_rivals(*best_),
                      open_.empty() && !found_null() && zone_.field->antenna.analytic()};
  }

 private:
  static constexpr int kSeedHalvings = 12, kLastHalvings = 18;
  static constexpr size_t kRivalStride = 5;  // a peak has many samples, and one of them is enough

  struct Sample {
    Vec3 direction;
    std::array<Complex, Size> value;  // of the field alone
    double scale, size;               // the rest of G, and the magnitude of `value`
  };
  // An arc has only the first row of samples.
  struct Cell {
    size_t patch;
    Point centre, step;  // in azimuth and elevation
    std::array<Sample, 9> samples;
    double bound = 0, noise = 0;  // of the ratio times the profile's sign, and its rounding

    [[nodiscard]] size_t rows() const { return step.v > 0 ? 3 : 1; }
    [[nodiscard]] const Sample& middle() const { return samples[rows() * 3 / 2]; }
  };
  using Nine = std::array<double, 9>;

  void offer(const Spot& spot) {
    const double sign = zone_.profile.sign();
    if (!best_ || sign * spot.ratio > sign * best_->ratio) best_ = spot;
  }

  [[nodiscard]] bool rivals(const Spot& spot, const Spot& worst) const {
    return zone_.profile.sign() * (worst.ratio - spot.ratio) < kRivalPart * worst.ratio;
  }

  std::vector<Spot> with_rivals(const Spot& worst) {
    std::vector<Spot> spots = std::move(rivals_);
    std::erase_if(spots, [&](const Spot& each) { return !rivals(each, worst); });
    std::ranges::stable_sort(spots, {},
                             [&](const Spot& each) { return -zone_.profile.sign() * each.ratio; });
    spots.insert(spots.begin(), worst);
    drop_twins(spots, kRivalsApart / zone_.field->lobes());
    spots.resize(std::min(spots.size(), 1 + kMostRivals));
    return spots;
  }

  // No bound can close the cells along a null, and its depth would only be that of the rounding.
  // The same holds for a component that vanishes everywhere.
  [[nodiscard]] bool found_null() const {
    const double floor = zone_.profile.lower ? kNull : kExactError * 100;
    return best_ && best_->ratio * best_->limit <= floor * moments_[0];
  }

  [[nodiscard]] bool is_open(const Cell& cell) const {
    if (cell.bound == -kInfinity || std::max(cell.step.u, cell.step.v) < kLeastStep) return false;
    if (seeded_ && found_null()) return false;
    const double tolerance = zone_.field->antenna.alike() ? kTolerance : kPosedTolerance;
    return !best_ ||
           cell.bound > zone_.profile.sign() * best_->ratio + tolerance * best_->ratio + cell.noise;
  }

  // Asks for the nodes of a grid, row by row. With `halving`, those at even places are known.
  void ask(size_t index, Point corner, Point steps, size_t columns, size_t rows, bool halving) {
    const Patch& patch = zone_.patches[index];
    const Profile& profile = zone_.profile;
    azimuths_.clear();
    for (size_t c = 0; c < columns; ++c)
      azimuths_.emplace_back(corner.u + steps.u * static_cast<double>(c));
    for (size_t r = 0; r < rows; ++r) {
      const Angle elevation = corner.v + steps.v * static_cast<double>(r);
      const size_t skip = halving && r % 2 == 0 ? 1 : 0;
      double limit = 0;
      for (size_t c = skip; c < columns; c += 1 + skip) {
        const Patch::Place place = patch.at(azimuths_[c], elevation);
        if (c == skip || patch.by_azimuth != 0) limit = profile.at(patch.angle(place));
        asked_.push_back({place.direction, index, limit,
                          zone_.field->antenna.factor(place.direction, profile.component) / limit});
      }
    }
  }

  // Turns the spots that were asked for into samples.
  void answer(bool seeding) {
    SkyField& field = *zone_.field;
    checkpoint();
    directions_.truncate(0);
    for (const Spot& spot : asked_) directions_.add(spot.direction);
    field.read(directions_, precision_, values_);
    field.seconds += kPlaceSeconds * static_cast<double>(asked_.size());
    const size_t part = parts_of(zone_.profile.component, field.antenna.parts()).first;
    const double sign = zone_.profile.sign();
    samples_.clear();
    std::optional<Spot> worst;
    for (size_t k = 0; Spot& spot : asked_) {
      Sample sample{spot.direction,
                    {values_.at(k, part)},
                    spot.scale,
                    field.size(values_, k, zone_.profile.component)};
      if constexpr (Size == 3) {
        const std::array<Field, 2> axes = field.antenna.polarisations(spot.direction);
        const auto [re, im] = axes[0] * values_.at(k, 0) + axes[1] * values_.at(k, 1);
        sample.value = {Complex(re.x, im.x), Complex(re.y, im.y), Complex(re.z, im.z)};
      }
      samples_.push_back(sample);
      spot.ratio = sample.scale * sample.size;
      ++k;
      const bool worse = !worst || sign * spot.ratio > sign * worst->ratio;
      const bool rival = seeded_ && best_ && k % kRivalStride == 0 && rivals(spot, *best_);
      if (!(worse || rival) || !zone_.patches[spot.patch].allows(spot.direction)) continue;
      if (worse) worst = spot;
      if (rival) rivals_.push_back(spot);
    }
    asked_.clear();
    if (!worst) return;
    offer(*worst);
    if (!seeding) return;
    seeds_.push_back(*worst);
    std::ranges::sort(seeds_, {}, [&](const Spot& each) { return -sign * each.ratio; });
    seeds_.resize(std::min(seeds_.size(), kSeeds));
  }

  // The first pass reads a patch in strips of rows.
  void cover(size_t index) {
    const Patch& patch = zone_.patches[index];
    const double step = 1 / (kFirstDensity * zone_.field->lobes());
    const size_t rows = count_above(patch.elevation.radius() / step);
    const size_t together =
        std::max<size_t>(kStrip / (4 * count_above(patch.azimuth.radius() / step) + 2), 1);
    const double up = rows > 0 ? patch.elevation.radius() / static_cast<double>(rows) : 0;
    for (size_t first = 0; first < std::max<size_t>(rows, 1); first += together) {
      const size_t count = std::min(together, rows - first);
      const double low = patch.elevation.low + 2 * up * static_cast<double>(first);
      const double widest =
          std::cos(Range{low, low + 2 * up * static_cast<double>(count)}.clamp(0));
      const size_t columns =
          std::max<size_t>(count_above(patch.azimuth.radius() * widest / step), 1);
      const Point steps{patch.azimuth.radius() / static_cast<double>(columns), up};
      const auto place = [&](size_t row, size_t column) {
        return Point{patch.azimuth.low, low} +
               steps * Point{static_cast<double>(column), static_cast<double>(row)};
      };
      const size_t width = 2 * columns + 1;
      ask(index, place(0, 0), steps, width, 2 * count + 1, false);
      answer(true);
      for (size_t i = 0; i < std::max<size_t>(count, 1) * columns; ++i) {
        const size_t row = 2 * (i / columns), column = 2 * (i % columns);
        add_cell(index, place(row + 1, column + 1), steps, &samples_[row * width + column], width);
        ++covered_;
      }
    }
  }

  void add_cell(size_t patch, Point centre, Point step, const Sample* corner, size_t width) {
    Cell& cell = next_;
    cell.patch = patch;
    cell.centre = centre;
    cell.step = step;
    for (size_t row = 0; row < cell.rows(); ++row)
      std::copy_n(corner + row * width, 3, &cell.samples[3 * row]);
    set_bound(cell);
    if (is_open(cell)) open_.push_back(cell);
  }

  // Each cell becomes 5 by 5 samples, of which it has every other one already.
  void split(const std::vector<const Cell*>& batch) {
    for (const Cell* cell : batch)
      ask(cell->patch, cell->centre - cell->step, cell->step * 0.5, 5, 2 * cell->rows() - 1, true);
    answer(false);
    std::array<Sample, 25> block{};
    for (size_t next = 0; const Cell* cell : batch) {
      for (size_t row = 0; row < 2 * cell->rows() - 1; ++row) {
        for (size_t column = 0; column < 5; ++column) {
          const bool known = row % 2 == 0 && column % 2 == 0;
          block[5 * row + column] =
              known ? cell->samples[row / 2 * 3 + column / 2] : samples_[next++];
        }
      }
      const Point step = cell->step * 0.5;
      for (size_t quarter = 0; quarter < (cell->rows() > 1 ? 4U : 2U); ++quarter) {
        const Point way{quarter % 2 == 0 ? -1.0 : 1.0, quarter < 2 ? -1.0 : 1.0};
        add_cell(cell->patch, cell->centre + step * way, step,
                 &block[quarter / 2 * 10 + quarter % 2 * 2], 5);
      }
    }
  }

  // The sum over both coordinates of the greatest second difference of some values.
  template <class Values>
  static double bends(const Cell& cell, const Values& value) {
    const auto bend = [&](size_t middle, size_t stride) {
      double power = 0;
      for (size_t j = 0; j < Size; ++j)
        power += power_of(value(middle - stride, j) + value(middle + stride, j) -
                          2.0 * value(middle, j));
      return power;
    };
    if (cell.rows() == 1) return std::sqrt(bend(1, 1));
    return std::sqrt(std::max({bend(1, 1), bend(4, 1), bend(7, 1)})) +
           std::sqrt(std::max({bend(3, 3), bend(4, 3), bend(5, 3)}));
  }

  // The sum of each amplitude times (its rate + `more`)^3.
  [[nodiscard]] double third(double more) const {
    return moments_[3] + more * (3 * moments_[2] + more * (3 * moments_[1] + more * moments_[0]));
  }

  // By how much the field times a smooth factor of 1 can differ from its interpolant, beyond what
  // the second differences show. `steps` are the distances between samples, in radians.
  [[nodiscard]] double unseen(const Cell& cell, Point steps, double rate) const {
    const Antenna& antenna = zone_.field->antenna;
    const double reach =
        (square(steps.u) * (steps.u + steps.v / 2) + square(steps.v) * (steps.v + steps.u / 2)) / 8;
    const double exponent = antenna.radiator.magnitude.exponent(), radius = steps.u + steps.v;
    const Vec3 centre = cell.middle().direction;
    if (antenna.parts() > 1) {
      rate += kLudwigRate;
      if (Size == 1)
        rate += 2 * kLudwigRate / std::max(length(centre + Vec3{0, 0, 1}) - radius, steps.u);
    }
    if (!antenna.analytic()) return reach * third(rate + kPi * antenna.lobes(0));
    if (exponent == 0) return reach * third(rate);
    // A whole power of the cosine is smooth up to the horizon. Another one is not, below the third.
    const bool singular = exponent < 3 && exponent != std::floor(exponent);
    const double near_rate = singular ? std::max(exponent, 1.0) : 0;
    rate += 2 * std::sqrt(exponent);
    if (antenna.alike())
      return centre.z > radius ? reach * third(rate + near_rate / (centre.z - radius)) : kInfinity;
    const double ahead = radius + (singular ? std::pow(radius, 3 / (3 + exponent)) / 4 : 0);
    const std::array direction{static_cast<float>(centre.x), static_cast<float>(centre.y),
                               static_cast<float>(centre.z)};
    std::array<float, 2> sums{};
    kernels::active().facing_sums(
        {x_.data(), y_.data(), z_.data(), sizes_.data(), rates_.data(), x_.size()},
        direction.data(), static_cast<float>(radius + 1e-6), static_cast<float>(ahead + 2e-6),
        static_cast<float>(rate), static_cast<float>(near_rate), sums.data());
    // A rough element misleads the interpolant by its field, and the differences by as much again.
    return reach * sums[0] + 2 * sums[1] * std::pow(std::min(ahead + radius, 1.0), exponent);
  }

  // The greatest of the interpolant of some values where the outlines allow it.
  [[nodiscard]] double greatest(const Cell& cell, const Nine& values, Point steps) const {
    const size_t count = 3 * cell.rows();
    double least =
        *std::max_element(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(count));
    for (const Outline& outline : zone_.patches[cell.patch].outlines) {
      const Outline::Crossing crossing = outline.near(cell.middle().direction, steps.u + steps.v);
      if (crossing.kind == Outline::Crossing::Kind::excluded) return -kInfinity;
      if (crossing.kind != Outline::Crossing::Kind::smooth) continue;
      Nine side{};
      // Near a pole a line of azimuth bends more than a great circle does.
      const double error = crossing.bend * (steps.u * cell.step.u + square(steps.v)) / 8;
      for (size_t i = 0; i < count; ++i)
        side[i] = outline.value(crossing, cell.samples[i].direction) - error;
      double own = -kInfinity;
      for (size_t in = 0; in < count; ++in) {
        if (side[in] > 0) continue;
        own = std::max(own, values[in]);
        for (size_t out = 0; out < count; ++out) {
          const bool neighbours =
              (in % 3 + out % 3 != 2 || in % 3 == 1) && (in / 3 + out / 3 != 2 || in / 3 == 1);
          if (side[out] > 0 && neighbours)
            own = std::max(own,
                           std::lerp(values[in], values[out], side[in] / (side[in] - side[out])));
        }
      }
      least = std::min(least, own);
    }
    return least;
  }

  void set_bound(Cell& cell) const {
    const Antenna& antenna = zone_.field->antenna;
    const Profile& profile = zone_.profile;
    const std::span<const Sample> samples(cell.samples.data(), 3 * cell.rows());
    const Point steps{cell.step.u * std::cos(std::max(std::abs(cell.centre.v) - cell.step.v, 0.0)),
                      cell.step.v};
    const Sample& middle = cell.middle();
    Nine values{}, sizes{};
    double scale = 0;
    for (size_t i = 0; i < samples.size(); ++i) {
      scale = std::max(scale, samples[i].scale);
      sizes[i] = samples[i].size;
      values[i] = samples[i].scale * samples[i].size;
      if (!profile.lower) continue;
      // The part along the middle sample is no greater than the magnitude, and is linear in G.
      double along = 0;
      for (size_t j = 0; j < Size; ++j)
        along += (samples[i].value[j] * std::conj(middle.value[j])).real();
      values[i] = -samples[i].scale * along / std::max(middle.size, 1e-300);
    }
    const double kinks = antenna.analytic() ? 1 : kKinkFactor;
    const double seen =
        bends(cell, [&](size_t i, size_t j) { return samples[i].value[j] * samples[i].scale; });
    const double top = greatest(cell, values, steps);
    cell.noise = 3 * kinks * noise_ * scale;
    cell.bound = top;
    if (top == -kInfinity) return;
    // The element's factor is in `scale`, but may be greater between the samples.
    const double radius = steps.u + steps.v, exponent = antenna.radiator.magnitude.exponent();
    const bool shaded = antenna.alike() && antenna.analytic() && exponent > 0;
    const bool low = shaded && middle.direction.z < kLowCell * radius;
    double growth = limit_rate_ * std::max(cell.step.u, cell.step.v);  // in nepers
    if (low) {
      const Patch& patch = zone_.patches[cell.patch];
      const double limit = profile.at(patch.angle({{}, cell.centre.u, cell.centre.v}));
      scale = std::pow(std::clamp(middle.direction.z + radius, 0.0, 1.0), exponent) / limit;
    } else if (shaded) {
      growth += exponent * radius / middle.direction.z;
    }
    scale *= growth < 0.5 ? 1 / (1 - growth) : std::exp(growth);  // the first is the quicker bound
    cell.bound += kinks * seen / 8 + (scale > 0 ? scale * unseen(cell, steps, limit_rate_) : 0);
    if (profile.lower) cell.bound = std::min(cell.bound, 0.0);
    if (profile.lower || !low) return;
    // Near the horizon, the greatest factor times the greatest array factor is the better bound.
    const double bent = bends(cell, [&](size_t i, size_t j) { return samples[i].value[j]; });
    const double field =
        greatest(cell, sizes, steps) + bent / 8 + radius * square(radius) / 8 * third(0);
    cell.bound = std::min(cell.bound, scale * field);
  }

  const Zone& zone_;
  Precision precision_;
  double limit_rate_;
  std::array<double, 4> moments_{};  // the sums of each amplitude times a power of its rate
  Buffer<float> x_, y_, z_, sizes_, rates_;
  double noise_ = 0;
  std::optional<Spot> best_;
  std::vector<Spot> asked_, seeds_, rivals_;
  std::vector<Angle> azimuths_;
  std::vector<Sample> samples_;
  std::deque<Cell> open_;
  Cell next_{};
  size_t covered_ = 0;
  bool seeded_ = false;  // the first pass is over
  Directions directions_;
  Values values_;
};

template <size_t Size>
WorstPoint search(const Zone& zone) {
  std::optional<WorstPoint> found;
  for (const Precision precision : {Precision::quick, Precision::exact}) {
    if (!found) found = Search<Size>(zone, precision).run();
  }
  return found.value_or(WorstPoint{});
}

}  // namespace

WorstPoint worst_point(const Zone& zone) {
  const bool vector = zone.field->antenna.parts() > 1 && zone.profile.component == Component::total;
  return vector ? search<3>(zone) : search<1>(zone);
}

}  // namespace asf::sky
