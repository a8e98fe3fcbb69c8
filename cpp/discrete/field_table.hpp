// The field of single sites at a sampled goal's samples. Genes put every coordinate on a lattice,
// so the rows can often be tabulated once, and a pattern is then a sum of table rows.
#pragma once

#include <vector>

#include "layout/layout.hpp"
#include "models/sampled_field.hpp"

namespace asf {

// A row is the field of a site with its mirror images: at the beam, at the held limits, on the
// skirt, and in the sidelobe region. Those are shuffled, so that the row's head is a fair sample
// of them all. The imaginary parts follow if the band has no symmetry. A table begins with a row of
// zeros.
class FieldTable {
 public:
  static constexpr size_t kFirstLimit = 1;

  FieldTable(const Layout& layout, const Band& band, const SampledGoal<float>& sampled);
  FieldTable(FieldTable&&) = default;
  FieldTable& operator=(FieldTable&&) = default;

  // Builds the table if it is possible within this size, and tells whether it was.
  bool tabulate(size_t most_bytes);
  [[nodiscard]] bool tabulated() const { return !values_.empty(); }
  [[nodiscard]] const kernels::Table& table() const { return table_; }
  // The rows' heads again, packed so that they stay in the first-level cache.
  [[nodiscard]] const kernels::Table& heads() const { return heads_; }

  // Where a site's row begins in the table.
  [[nodiscard]] std::int32_t find(size_t site, const double* coordinates) const {
    return keys_[site - first_site_].row(coordinates) * stride_;
  }
  // Lists the rows of all of the band's sites for kernels::Genomes; zero for those that are off.
  void find_all(const double* coordinates, const std::uint16_t* on, std::int32_t* out) const;
  // And from the genes alone, for many genomes at once and in any order of the sites, where these
  // lie in long runs. The genes and `out` have kernels::kPad spare values.
  [[nodiscard]] bool has_arms() const { return !arms_.empty(); }
  void find_in_arms(const std::uint16_t* genomes, size_t count, size_t stride, std::int32_t* out,
                    size_t out_stride) const;

  // Without a table, the samples keep the sampled goal's order, and a row is a copy of a field.
  void copy(SampledField<float>& field, float* out) const;

  [[nodiscard]] size_t size() const { return complex_ ? 2 * width() : width(); }
  [[nodiscard]] size_t width() const { return gain_.size(); }
  [[nodiscard]] size_t head() const { return head_; }
  [[nodiscard]] const float* imaginary(const float* row) const {
    return complex_ ? row + width() : nullptr;
  }
  [[nodiscard]] const float* gain() const { return gain_.data(); }
  [[nodiscard]] const std::vector<SampledLimit>& limits() const { return limits_; }
  [[nodiscard]] const std::vector<SkirtSample>& skirt() const { return sampled_->skirt; }
  [[nodiscard]] size_t first_skirt() const { return kFirstLimit + limits_.size(); }

 private:
  struct Key {
    size_t variable;
    double rate, offset;
    [[nodiscard]] std::int32_t row(const double* coordinates) const {
      return static_cast<std::int32_t>(coordinates[variable] * rate + offset);
    }
  };
  // Rows for the positions start + i * step.
  struct Run {
    Point start, step;
    size_t count;
    int copies;
  };
  struct Arm {  // see kernels::Arm
    size_t site, variable, count, root;
    std::int32_t root_rate;
    Buffer<std::int32_t> rate, base, depth;
  };

  std::vector<Run> plan_runs(bool along_v);
  void plan_arms();
  void pack_heads(size_t rows);
  bool build_table(size_t most_bytes);
  void compute(Point position, int copies, float* out, Buffer<double>& work) const;
  void fill(const Run& run, float* rows) const;
  [[nodiscard]] std::vector<double> least_coordinates() const;

  const Layout* layout_;
  const Band* band_;
  const SampledGoal<float>* sampled_;
  size_t first_site_;
  bool complex_, oblique_ = false;
  std::int32_t stride_ = 0;
  size_t head_ = 0;
  kernels::Table table_{}, heads_{};
  const kernels::Kernels* kernels_ = &kernels::active();
  std::vector<SampledLimit> limits_;
  Buffer<double> u_, v_;
  Buffer<float> gain_, values_, head_values_;
  std::vector<Key> keys_;
  std::vector<Arm> arms_;
};

}  // namespace asf
