// The measure of a sum of embedded patterns: dense samples, and a climb from each that could win.
#pragma once

#include "models/embedded_patterns.hpp"
#include "objective/pattern_model.hpp"

namespace asf {

class EmbeddedAnalyzer final : public ModelAnalyzer {
 public:
  explicit EmbeddedAnalyzer(std::shared_ptr<const EmbeddedPatterns> patterns)
      : patterns_(std::move(patterns)) {}

  void load(const Array& array, const Element& element, const SidelobeQuery& query,
            int threads) override;
  [[nodiscard]] const Lobe& beam() const override { return beam_; }
  [[nodiscard]] std::vector<Point> planes() const override;
  const Buffer<Lobe>& sidelobes(const SidelobeQuery& query) override;
  [[nodiscard]] double level_at(Point direction) const override;
  double highest_between(double from, double to) override;
  Widths widths(Point direction, double null_ceiling) override;
  Lobe worst(const Mask& mask) override;
  double mean_power() override;

 private:
  // Directions as a function of one or two parameters, which are about angles.
  struct Patch {
    Range first, second;
    std::function<Point(Point)> direction;
  };
  // What is maximised, from a direction and its power; zero outside the region.
  using Score = std::function<double(Point, double)>;
  using Accept = std::function<bool(Point parameters, const Lobe&)>;

  [[nodiscard]] double power(Point direction, bool behind = false) const;
  [[nodiscard]] Lobe climb(const Patch& patch, const Score& score, Point& parameters) const;
  // Adds to the lobes, which then hold scores. `kept` holds the patch's powers for later searches.
  void search(const Patch& patch, const Score& score, size_t keep, const Accept& accept = {},
              std::vector<double>* kept = nullptr);
  void search_maxima(std::span<const Point> cuts, size_t keep, bool but_beam);
  void search_outside(const Ellipse& edge, Point centre, std::span<const Point> cuts, size_t keep);

  std::shared_ptr<const EmbeddedPatterns> patterns_;
  std::vector<Complex> weights_;
  mutable PackedElements sites_;
  std::vector<Point> axis_;  // of a line; otherwise empty
  double step_ = 0;          // between samples, in radians
  std::vector<double> sky_;
  Lobe beam_;
  Buffer<Lobe> lobes_;
};

}  // namespace asf
