// How the two genetic algorithms choose parents and make children.
#pragma once

#include <array>
#include <vector>

#include "discrete/ranking.hpp"
#include "layout/encoding.hpp"

namespace asf {

enum class Scheme : std::uint8_t {
  plain,     // Allam and El-Banna: binary genes, the worse half replaced each generation
  modified,  // MBC-GA: Gray-coded genes, tournaments, adaptive mutation, parents compete with
             // children
};

struct Breeding {
  Scheme scheme = Scheme::plain;
  size_t population = 200, generations = 100;
  double mutation = 0.1;  // see docs/methods.md
};

class Operators {
 public:
  Operators(const Layout& layout, const Breeding& breeding);

  // How many of the best stay for certain or, in the modified scheme, if no child beats them.
  [[nodiscard]] size_t parents() const { return parents_; }
  [[nodiscard]] size_t children() const { return children_; }
  // How many leading genes can change, padded. Only these are bred and stored.
  [[nodiscard]] size_t length() const { return length_; }
  void mate(const Ranking& ranked, ChildBatch& batch) const;
  void mutate(ChildBatch& batch) const;
  // Sets the mutation for the next generation from the share of children that survived the last.
  void adapt(double survival);

 private:
  // Flipping a bit of a Gray code flips that bit of the number and all below it.
  struct Bit {
    std::uint32_t gene;
    Gene mask, top;
    bool followed;  // the next gene is the next gap of the same arm
  };
  using Block = kernels::Block;

  void set_rate(double flips);

  const kernels::Kernels* kernels_ = &kernels::active();
  Scheme scheme_;
  size_t parents_, children_, length_ = 0;
  std::vector<Block> blocks_;
  Buffer<std::int32_t> tops_;  // of the variables, and -1 for the other genes
  Buffer<kernels::Cells> cells_;
  std::vector<Bit> bits_;              // those that can change
  double flips_ = 0, most_flips_ = 0;  // expected in a child
  // The number of flips is Poisson: the sum of `draws_` numbers from this table of quantiles.
  std::array<std::uint8_t, kernels::kQuantiles> quantiles_{};
  size_t draws_ = 0;
};

}  // namespace asf
