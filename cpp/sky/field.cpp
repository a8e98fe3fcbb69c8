#include "sky/field.hpp"

#include <numeric>
#include <utility>

#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf::sky {
namespace {

// With fewer elements, a sum over them is quicker than interpolation. A line needs the host's FFT.
constexpr size_t kFewestInterpolated = 48, kFewestOnLine = 400;
constexpr size_t kMostTabulated = size_t{1} << 24U;  // responses for one list, which take 134 MB
constexpr size_t kTermsInBlock = size_t{1} << 16U;   // for one thread at a time
constexpr size_t kFewestPosedRays = 320;  // in a block, since each block packs the elements again

constexpr double kRingStep = 1e-6;  // wavelengths

size_t block_for(size_t elements) { return padded(ceil_div(kTermsInBlock, elements)); }

double times(size_t a, size_t b) { return static_cast<double>(a) * static_cast<double>(b); }

}  // namespace

void Directions::truncate(size_t count) {
  all_.resize(count);
  spots_.resize(std::min(spots_.size(), count));
  tabulated_ = std::min(tabulated_, count);
  packed_ = std::min(packed_, count);
}

void Values::resize(size_t count, size_t parts) {
  for (size_t part = 0; part < parts; ++part) {
    re[part].resize(padded(count));
    im[part].resize(padded(count));
  }
}

SkyField::SkyField(const Antenna& given, double ratio, bool moving)
    : antenna(given), frequency(ratio), moving_(moving) {
  if (moving || !antenna.flat()) return;
  Elements sites;
  for (const Vec3 at : antenna.positions) sites.add(at.uv() * frequency, 1);
  const bool line = sites.extent().v == 0;
  if (antenna.count() >= (line ? kFewestOnLine : kFewestInterpolated) && (!line || sites.y[0] == 0))
    interpolated_.emplace(sites, Point{1, 1}, false, Window::fine());
}

void SkyField::load(std::span<const Complex> weights) {
  weights_.assign(weights.begin(), weights.end());
  interpolation_loaded_ = terms_packed_ = false;
}

double SkyField::amplitude() const {
  double sum = 0;
  for (const Complex weight : weights_) sum += std::sqrt(power_of(weight));
  return sum;
}

std::array<Complex, 2> SkyField::components(const Values& values, size_t k, Vec3 direction) const {
  if (!antenna.alike()) return {values.at(k), antenna.parts() > 1 ? values.at(k, 1) : 0};
  const auto [co, other] = antenna.shared(direction);
  return {co * values.at(k), other * values.at(k)};
}

std::array<Complex, 2> SkyField::at(Vec3 direction) {
  Directions one;
  one.add(direction);
  read(one, Precision::exact, spare_);
  return components(spare_, 0, direction);
}

bool SkyField::tabulates(const Directions& directions) const {
  return directions.reused_ && !moving_ && !interpolated_ &&
         directions.size() * antenna.parts() * padded(antenna.count()) <= kMostTabulated;
}

void SkyField::pack(Directions& directions) const {
  const size_t count = directions.size();
  if (directions.packed_ == count) return;
  for (Buffer<double>* each : {&directions.u_, &directions.v_, &directions.w_})
    each->resize(padded(count));
  for (size_t k = directions.packed_; k < padded(count); ++k) {
    const Vec3 own = directions[std::min(k, count - 1)] * frequency;
    directions.u_[k] = own.x;
    directions.v_[k] = own.y;
    directions.w_[k] = own.z;
  }
  directions.packed_ = count;
}

void SkyField::tabulate(Directions& directions) {
  const size_t count = antenna.count(), width = padded(count), parts = antenna.parts();
  const size_t first = directions.tabulated_, fresh = directions.size() - first;
  if (fresh == 0) return;
  directions.table_.resize(directions.size() * parts * 2 * width);
  for_blocks(fresh, block_for(16 * count), [&](size_t begin, size_t end) {
    checkpoint();
    std::vector<Complex> responses(parts * count);
    for (size_t k = first + begin; k < first + end; ++k) {
      antenna.responses(directions[k], frequency, responses.data());
      for (size_t part = 0; part < parts; ++part) {
        float* row = &directions.table_[(k * parts + part) * 2 * width];
        for (size_t n = 0; n < width; ++n) {
          const Complex own = n < count ? responses[part * count + n] : 0;
          row[n] = static_cast<float>(own.real());
          row[width + n] = static_cast<float>(own.imag());
        }
      }
    }
  });
  directions.tabulated_ = directions.size();
  seconds += kFreshSeconds * times(fresh, parts * count);
}

void SkyField::pack_terms() {
  if (std::exchange(terms_packed_, true)) return;
  const size_t count = antenna.count();
  for (Buffer<double>* each : {&x_, &y_, &z_, &re_, &im_}) each->assign(padded(count), 0.0);
  posed_.clear();
  for (size_t n = 0; n < count; ++n) {
    const Vec3 at = antenna.positions[n];
    x_[n] = at.x;
    y_[n] = at.y;
    z_[n] = at.z;
    re_[n] = weights_[n].real();
    im_[n] = weights_[n].imag();
    if (antenna.alike() || !antenna.analytic() || weights_[n] == 0.0) continue;
    const Basis frame = antenna.frames.empty() ? Basis{} : antenna.frames[n];
    const Field port = antenna.polarised() ? Field::of(frame, antenna.ports[n]) * weights_[n]
                                           : Field{{std::sqrt(power_of(weights_[n]))},
                                                   {std::arg(weights_[n]) / kPi}};
    const Vec3 turns = at * (2 * frequency);
    posed_.push_back({{turns.x, turns.y, turns.z},
                      {frame.z.x, frame.z.y, frame.z.z},
                      {port.re.x, port.re.y, port.re.z},
                      {port.im.x, port.im.y, port.im.z}});
  }
}

void SkyField::read_interpolated(Directions& directions, Values& out) {
  const size_t count = antenna.count(), wanted = directions.size();
  if (!std::exchange(interpolation_loaded_, true)) {
    double* parts = scratch(work_, 2 * count);
    for (size_t n = 0; n < count; ++n) {
      parts[n] = weights_[n].real();
      parts[count + n] = weights_[n].imag();
    }
    interpolated_->load({parts, 2 * count});
    seconds += kTransformSeconds * square(lobes());
  }
  for (size_t k = directions.spots_.size(); k < wanted; ++k)
    directions.spots_.push_back(interpolated_->aim(directions[k].uv()));
  float* values = scratch(floats_, 2 * wanted);
  interpolated_->read(directions.spots_, values, values + wanted);
  std::copy_n(values, wanted, out.re[0].data());
  std::copy_n(values + wanted, wanted, out.im[0].data());
  seconds += kSpotSeconds * times(wanted, 1);
}

void SkyField::read_posed(Directions& directions, Precision precision, Values& out) {
  const size_t count = directions.size(), width = padded(count);
  const bool polarised = antenna.polarised();
  double* sums = scratch(work_, 6 * width);
  const kernels::PosedTerms terms{posed_.data(), posed_.size(),
                                  antenna.radiator.magnitude.exponent(), 1 / frequency, polarised};
  const auto sum = precision == Precision::quick ? kernels::active().f32.posed_sum
                                                 : kernels::active().f64.posed_sum;
  for_blocks(
      width, std::max(block_for(antenna.count()), kFewestPosedRays), [&](size_t first, size_t end) {
        checkpoint();
        sum(terms,
            {&directions.u_[first], &directions.v_[first], &directions.w_[first],
             (polarised ? sums : out.re[0].data()) + first,
             (polarised ? sums + 3 * width : out.im[0].data()) + first, end - first},
            width);
        for (size_t k = first; polarised && k < std::min(end, count); ++k) {
          const double *re = sums + k, *im = re + 3 * width;
          const Field field{{re[0], re[width], re[2 * width]}, {im[0], im[width], im[2 * width]}};
          const std::array<Field, 2> axes = antenna.polarisations(directions[k]);
          for (size_t part = 0; part < 2; ++part) {
            const Complex own = field.along(axes[part]);
            out.re[part][k] = own.real();
            out.im[part][k] = own.imag();
          }
        }
      });
  seconds += kDirectSeconds * times(width, antenna.count());
}

void SkyField::read_responses(const Directions& directions, Values& out) {
  const size_t count = antenna.count(), parts = antenna.parts();
  for_blocks(directions.size(), block_for(16 * count), [&](size_t first, size_t end) {
    checkpoint();
    std::vector<Complex> responses(parts * count);
    for (size_t k = first; k < end; ++k) {
      antenna.responses(directions[k], frequency, responses.data());
      for (size_t part = 0; part < parts; ++part) {
        const Complex sum = std::inner_product(weights_.begin(), weights_.end(),
                                               &responses[part * count], Complex());
        out.re[part][k] = sum.real();
        out.im[part][k] = sum.imag();
      }
    }
  });
  seconds += kFreshSeconds * times(directions.size(), parts * count);
}

void SkyField::read(Directions& directions, Precision precision, Values& out) {
  const size_t count = antenna.count(), width = padded(count), parts = antenna.parts();
  out.resize(directions.size(), parts);
  if (directions.size() == 0) return;
  if (precision == Precision::quick && interpolated_) return read_interpolated(directions, out);
  if (precision == Precision::quick && tabulates(directions)) {
    tabulate(directions);
    float* weights = scratch(floats_, 2 * width);
    for (size_t n = 0; n < width; ++n) {
      weights[n] = n < count ? static_cast<float>(weights_[n].real()) : 0;
      weights[width + n] = n < count ? static_cast<float>(weights_[n].imag()) : 0;
    }
    for_blocks(directions.size(), block_for(count), [&](size_t first, size_t end) {
      for (size_t part = 0; part < parts; ++part) {
        kernels::active().row_sums(
            {&directions.table_[(first * parts + part) * 2 * width], parts * 2 * width, width},
            end - first, weights, &out.re[part][first], &out.im[part][first]);
      }
    });
    seconds += kRowSeconds * times(directions.size(), parts * (width + kernels::kPad));
    return;
  }
  if (!antenna.alike() && !antenna.analytic()) return read_responses(directions, out);
  pack(directions);
  pack_terms();
  if (!antenna.alike()) return read_posed(directions, precision, out);
  const kernels::Terms terms{x_.data(),  y_.data(),  antenna.flat() ? nullptr : z_.data(),
                             re_.data(), im_.data(), count};
  for_blocks(padded(directions.size()), block_for(count), [&](size_t first, size_t end) {
    checkpoint();
    kernels::active().scatter(terms,
                              {&directions.u_[first], &directions.v_[first], &directions.w_[first],
                               &out.re[0][first], &out.im[0][first], end - first});
  });
  seconds += kDirectSeconds * times(padded(directions.size()), count);
}

// The sum over the directions at each element has the same form as a field, with the roles swapped.
void SkyField::adjoint_alike(const Directions& directions, std::span<const std::uint32_t> listed,
                             const Values& cotangent, std::span<Complex> by_weight,
                             std::span<Vec3> by_position) {
  const size_t count = listed.size(), width = padded(antenna.count());
  pack_terms();
  double *terms = scratch(work_, 5 * count + 6 * width), *sums = terms + 5 * count;
  for (size_t i = 0; i < count; ++i) {
    const Vec3 own = directions[listed[i]] * -frequency;
    const Complex value = cotangent.at(listed[i]);
    for (size_t j = 0; const double each : {own.x, own.y, own.z, value.real(), value.imag()})
      terms[j++ * count + i] = each;
  }
  const kernels::Terms all{terms,
                           terms + count,
                           antenna.flat() ? nullptr : terms + 2 * count,
                           terms + 3 * count,
                           terms + 4 * count,
                           count};
  const kernels::Rays sites{x_.data(), y_.data(), z_.data(), sums, sums + width, width};
  by_position.empty() ? kernels::active().scatter(all, sites)
                      : kernels::active().scatter_moments(all, sites, sums);
  for (size_t n = 0; n < by_weight.size(); ++n) by_weight[n] += Complex(sums[n], sums[width + n]);
  for (size_t n = 0; n < by_position.size(); ++n) {
    const auto slope = [&](size_t axis) {
      const Complex moment(sums[2 * axis * width + n], sums[(2 * axis + 1) * width + n]);
      return 2 * kPi * (weights_[n] * std::conj(moment)).imag();
    };
    by_position[n] = by_position[n] + Vec3{slope(1), slope(2), 0};
  }
  seconds += kDirectSeconds * times(count, width);
}

void SkyField::adjoint(Directions& directions, std::span<const std::uint32_t> listed,
                       const Values& cotangent, std::span<Complex> by_weight,
                       std::span<Vec3> by_position) {
  const size_t count = antenna.count(), width = padded(count), parts = antenna.parts();
  if (interpolated_) {
    // One thread spreads the whole grid, so the spots need no order.
    spots_.clear();
    for (size_t k = directions.spots_.size(); k < directions.size(); ++k)
      directions.spots_.push_back(interpolated_->aim(directions[k].uv()));
    float* values = scratch(floats_, 2 * listed.size());
    for (size_t i = 0; const std::uint32_t k : listed) {
      spots_.push_back(directions.spots_[k]);
      values[i] = static_cast<float>(cotangent.re[0][k]);
      values[listed.size() + i++] = static_cast<float>(cotangent.im[0][k]);
    }
    double* gradient = scratch(work_, 2 * count);
    interpolated_->adjoint(spots_, values, values + listed.size(), {gradient, 2 * count}, false);
    interpolation_loaded_ = false;
    for (size_t n = 0; n < count; ++n) by_weight[n] += Complex(gradient[n], gradient[count + n]);
    seconds += kSpotSeconds * times(listed.size(), 1) + kTransformSeconds * square(lobes());
  } else if (tabulates(directions)) {
    tabulate(directions);
    float* sums = scratch(floats_, 2 * width);
    std::fill_n(sums, 2 * width, 0.0F);
    for (size_t part = 0; part < parts; ++part) {
      kernels::active().add_rows({&directions.table_[part * 2 * width], parts * 2 * width, width},
                                 listed.data(), listed.size(), cotangent.re[part].data(),
                                 cotangent.im[part].data(), sums);
    }
    for (size_t n = 0; n < count; ++n) by_weight[n] += Complex(sums[n], sums[width + n]);
    seconds += kRowSeconds * times(listed.size(), parts * width);
  } else if (antenna.alike()) {
    adjoint_alike(directions, listed, cotangent, by_weight, by_position);
  } else {
    // Along a ring an element also turns, so its derivative is taken from a short step.
    const Antenna ahead = by_position.empty() ? Antenna{} : antenna.advanced(kRingStep);
    std::vector<Complex> responses(parts * count), moved(responses);
    for (const std::uint32_t k : listed) {
      antenna.responses(directions[k], frequency, responses.data());
      for (size_t i = 0; i < responses.size(); ++i)
        by_weight[i % count] += cotangent.at(k, i / count) * std::conj(responses[i]);
      if (by_position.empty()) continue;
      ahead.responses(directions[k], frequency, moved.data());
      for (size_t i = 0; i < responses.size(); ++i) {
        const size_t n = i % count;
        const Complex slope = weights_[n] * (moved[i] - responses[i]) / kRingStep;
        by_position[n] =
            by_position[n] +
            antenna.tangent(n) * (std::conj(cotangent.at(k, i / count)) * slope).real();
      }
    }
    seconds += kFreshSeconds * times(listed.size(), parts * count);
  }
}

}  // namespace asf::sky
