// The beam, sidelobes and beamwidths of an array: what psll and analyze report.
#pragma once

#include <optional>
#include <vector>

#include "array/array_factor.hpp"
#include "peaks/peak_search.hpp"
#include "peaks/short_line.hpp"
#include "peaks/sphere_search.hpp"
#include "peaks/widths.hpp"

namespace asf {

// Directions are in true u and v.
struct SidelobeQuery {
  std::optional<Point> beam;
  bool climb =
      true;  // the beam is the peak uphill from that direction, and not the direction itself
  std::optional<Ellipse> edge;
  bool single_lobe = false;  // a sidelobe inside the edge counts too
  std::vector<Point> cuts;   // unit vectors; each cut passes through the beam
  bool planar = false;       // judge the whole sky even if the active elements are on a line
  double reach = 1;          // beyond 1 only for flat arrays of isotropic elements
  double floor = 0;          // lobes up to this power, relative to the beam's, are not wanted
  size_t keep = 1;
  bool precise = false;
};

// Answers questions about one pattern at a time.
class Analyzer {
 public:
  virtual ~Analyzer() = default;

  // Finds the beam. The element must outlive the calls below, which refer to this array.
  virtual void load(const Array& array, const Element& element, const SidelobeQuery& query,
                    int threads) = 0;
  [[nodiscard]] virtual const Lobe& beam() const = 0;
  // The planes of the array's own beamwidths.
  [[nodiscard]] virtual std::vector<Point> planes() const = 0;
  // The highest query.keep sidelobes, highest first.
  virtual const Buffer<Lobe>& sidelobes(const SidelobeQuery& query) = 0;
  // The power in one direction, relative to the beam's.
  [[nodiscard]] virtual double level_at(Point direction) const = 0;
  // The highest power between two values of u at v = 0, relative to the beam's.
  virtual double highest_between(double from, double to) = 0;
  // A minimum counts as a null only under `null_ceiling`, relative to the beam. Zero seeks none.
  virtual Widths widths(Point direction, double null_ceiling) = 0;
};

// For an element times an array factor. Holds the working memory, so one analyzer should be reused
// for many arrays. Powers are those of the array with its weights divided by scale(), including the
// element.
class alignas(64) PatternAnalyzer final : public Analyzer {
 public:
  void load(const Array& array, const Element& element, const SidelobeQuery& query,
            int threads) override;
  // Steers a flat array, whose weights point at broadside, and finds that beam. All directions that
  // are at most `scan` from broadside share the cells' bounds.
  void steer(Point direction, double scan);

  [[nodiscard]] const Lobe& beam() const override { return beam_; }
  [[nodiscard]] double scale() const { return whole_.scale; }
  // Whether its weights are positive, so that its factor is even and greatest at broadside.
  [[nodiscard]] bool coherent() const { return whole_.coherent; }
  // Whether its working memory is no more than a megabyte or two.
  [[nodiscard]] bool small() const {
    return whole_.packed.x.size() <= 2048 && cell_bounds_.capacity() <= 20'000 &&
           sphere_.capacity() <= 20'000;
  }
  // The direction of the line if the array is a level one.
  [[nodiscard]] std::optional<Point> axis() const {
    return whole_.planar || !whole_.flat() ? std::nullopt : std::optional(whole_.frame.axis);
  }
  [[nodiscard]] std::vector<Point> planes() const override {
    return whole_.planar ? std::vector<Point>{{1, 0}, {0, 1}} : std::vector{whole_.frame.axis};
  }
  // Sums over the elements that all searches have made.
  [[nodiscard]] size_t sums() const { return peaks_.sums() + sphere_.sums() + short_line_.sums(); }

  const Buffer<Lobe>& sidelobes(const SidelobeQuery& query) override;
  // The peak sidelobe's power relative to the beam's; zero if there is none.
  double level(const SidelobeQuery& query);
  [[nodiscard]] double level_at(Point direction) const override;
  double highest_between(double from, double to) override;
  Widths widths(Point direction, double null_ceiling) override;

 private:
  // Tables and heights are searched in angles, and the rest in u and v.
  [[nodiscard]] bool on_sphere() const { return element_->tabulated() || !whole_.flat(); }
  // Whether the pattern is the same in opposite directions, so that only half of them need be
  // searched.
  [[nodiscard]] bool even(const CentredArray& centred) const;
  // A direction in the array's frame. For a line, it is the one in the line's own plane that makes
  // the same angle with it.
  [[nodiscard]] static Lobe seen_by(const CentredArray& centred, const Lobe& lobe);
  void find_beam(const SidelobeQuery& query);
  void climb_to_beam(Point from);
  // In the cut through the beam, for a pattern that is searched in u and v.
  Widths flat_widths(Point direction, double null_ceiling);
  void set_beam(const Lobe& found);
  void take_cut(Point through, Point direction);
  const Buffer<Lobe>& peaks(CentredArray& centred, const PeakQuery& peak_query);
  void search(CentredArray& centred, const SidelobeQuery& query, bool masked);
  void bound_cells(CentredArray& centred, double reach, bool half);

  const Element* element_ = nullptr;
  int threads_ = 1;
  CentredArray whole_, cut_;
  CellBounds cell_bounds_;
  const CentredArray* bounded_ = nullptr;
  double bounded_reach_ = 0, scan_ = 0;
  PeakSearch peaks_;
  SphereSearch sphere_;
  PeakQuery peak_query_;  // kept, as clearing one is a few per cent of a small search
  Lobe beam_;
  Buffer<Lobe> lobes_, single_;
  ShortLine short_line_;
};

}  // namespace asf
