// The beam, sidelobes and beamwidths of an array: what psll and analyze report.
#pragma once

#include <optional>
#include <vector>

#include "pattern/array_factor.hpp"
#include "pattern/peaks.hpp"

namespace asf {

// Directions are in true u and v.
struct Query {
  std::optional<Point> beam;
  std::optional<Point> edge;  // semi-axes
  std::vector<Point> cuts;    // unit vectors; each cut passes through the beam
  double reach = 1;           // beyond 1 only for isotropic elements and an edge
  size_t keep = 1;
  bool precise = false;
};

// Angles in degrees; NaN where the pattern has no such feature.
struct Widths {
  double half_power, first_null;
};

// Holds the working memory, so one surveyor should serve many arrays. Powers are those of the
// array with its weights divided by scale(), including the element.
class alignas(64) Surveyor {
 public:
  // Finds the beam. The element must outlive the calls below, which refer to this array.
  void load(const Array& array, const Element& element, const Query& query, int threads = 1);

  [[nodiscard]] const Lobe& beam() const { return beam_; }
  [[nodiscard]] double scale() const { return whole_.scale; }
  // Whether its working memory is no more than a megabyte or two.
  [[nodiscard]] bool small() const {
    return whole_.cloud.x.size() <= 2048 && screen_.room() <= 20'000;
  }
  // The direction of the line if the array is one.
  [[nodiscard]] std::optional<Point> axis() const {
    return whole_.planar ? std::nullopt : std::optional(whole_.frame.axis);
  }

  // The highest query.keep sidelobes, highest first.
  const Buffer<Lobe>& sidelobes(const Query& query);
  // The peak sidelobe's power relative to the beam's; zero if there is none.
  double level(const Query& query);
  // The power in one direction, relative to the beam's.
  [[nodiscard]] double level_at(Point direction) const;
  // The highest power between two values of u at v = 0, relative to the beam's.
  double highest_between(double from, double to);
  Widths widths(Point direction, bool with_nulls = true);

 private:
  void find_beam(const Query& query);
  void search(Source& source, const Query& query);
  void screen(Source& source, double reach, bool half);

  const Element* element_ = nullptr;
  int threads_ = 1;
  Source whole_, cut_;
  Screen screen_;
  const Source* screened_ = nullptr;
  double screened_reach_ = 0;
  PeakSearch peaks_;
  Lobe beam_;
  Buffer<Lobe> lobes_;
};

// The PSLL in dB of each array. `beams` is null or holds (u, v) for each.
void psll(const Batch& batch, const Element& element, const Query& query, const double* beams,
          double* out, int threads);

}  // namespace asf
