// The field of single sites at a view's samples. Genes put every coordinate on a lattice, so the
// rows can often be tabulated once, and a pattern is then a sum of table rows.
#pragma once

#include <vector>

#include "pattern/field.hpp"
#include "search/layout.hpp"

namespace asf {

// A row holds the view's probes and then its samples: real parts, and imaginary ones if the band
// has no symmetry.
class Rows {
 public:
  Rows(const Layout& layout, const Band& band, const View<float>& view);

  // Builds the table if it is possible within this size, and tells whether it was.
  bool tabulate(size_t most_bytes);
  [[nodiscard]] bool tabulated() const { return !table_.empty(); }

  [[nodiscard]] const float* find(size_t site, const double* coordinates) const {
    const Key& key = keys_[site - first_site_];
    return table_.data() + static_cast<size_t>(static_cast<int>(coordinates[key.variable] * key.rate + key.offset)) * size();
  }
  void compute(Point position, float* out, Buffer<double>& work) const;

  [[nodiscard]] size_t size() const { return complex_ ? 2 * width() : width(); }
  [[nodiscard]] size_t width() const { return gain_.size(); }
  [[nodiscard]] const float* imaginary(const float* row) const { return complex_ ? row + width() : nullptr; }
  [[nodiscard]] const float* gain() const { return gain_.data(); }
  [[nodiscard]] const std::vector<Probe>& probes() const { return probes_; }

 private:
  // A site's row number is coordinate * rate + offset, rounded down.
  struct Key {
    size_t variable;
    double rate, offset;
  };
  // Rows for the positions start + i * step.
  struct Run {
    Point start, step;
    size_t count;
  };

  std::vector<Run> plan_runs(bool along_v);

  const Layout* layout_;
  const Band* band_;
  size_t first_site_;
  bool complex_, oblique_ = false;
  std::vector<Probe> probes_;
  Buffer<double> u_, v_;
  Buffer<float> gain_, table_;
  std::vector<Key> keys_;
};

}  // namespace asf
