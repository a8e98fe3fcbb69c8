// How the two genetic algorithms choose parents and make children.
#pragma once

#include <vector>

#include "search/encoding.hpp"

namespace asf {

enum class Scheme : std::uint8_t {
  plain,     // Allam and El-Banna: binary genes, the worse half replaced each generation
  modified,  // MBC-GA: Gray-coded genes, tournaments, adaptive mutation, parents compete with children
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
  // A rank among the parents.
  [[nodiscard]] size_t select(Random& random) const;
  // `a`, with a block of each band taken from `b`.
  void cross(const Gene* a, const Gene* b, Gene* child, Random& random) const;
  void mutate(Gene* genome, Random& random) const;
  // Sets the mutation for the next generation from the share of children that survived the last.
  void adapt(double survival);

 private:
  struct Locus {
    std::uint32_t gene;
    int top, bits;
  };
  struct Block {
    int rows, columns;
    Span spans[2];  // of genes
  };

  void set_rate(double flips);

  Scheme scheme_;
  size_t parents_, children_;
  std::vector<Block> blocks_;
  std::vector<std::int32_t> row_, column_;  // of each gene; -1 where it serves all
  std::vector<Locus> loci_;                 // the genes that can change
  std::vector<std::uint32_t> bit_owner_;    // a locus for each of their bits
  double flips_ = 0, most_flips_ = 0;       // expected in a child
  std::vector<std::uint64_t> flip_odds_;    // cumulative, of the number of flips
};

}  // namespace asf
