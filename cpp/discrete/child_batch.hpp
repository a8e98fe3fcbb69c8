// Genomes that are made and scored together. One genome's steps each wait for the last, so taking
// each step for all of them keeps the processor busy.
#pragma once

#include <array>

#include "layout/encoding.hpp"

namespace asf {

class ChildBatch {
 public:
  static constexpr size_t kMost = kernels::kMostGenomes;

  // All genes begin as 1, which is what those of sites that are always on stay.
  explicit ChildBatch(size_t genes, size_t most = kMost)
      : stride_(ceil_div(genes, kernels::kGenePad) * kernels::kGenePad),
        genes_(most * stride_ + kernels::kPad, 1) {}

  [[nodiscard]] size_t stride() const { return stride_; }
  Gene* operator[](size_t i) { return &genes_[i * stride_]; }
  const Gene* operator[](size_t i) const { return &genes_[i * stride_]; }

  std::uint64_t* streams() {
    static_assert(sizeof(Random) == sizeof(std::uint64_t));
    return reinterpret_cast<std::uint64_t*>(random.data());
  }
  // The next bits of every genome's stream. They last until the next call.
  const std::uint64_t* draw() {
    kernels_->draw(streams(), count, drawn_.data());
    return drawn_.data();
  }

  size_t count = 0;
  std::array<Random, kMost> random;  // each one's own stream
  // Genomes within the layout's limits, to stand in for those that cannot be repaired.
  std::array<const Gene*, kMost> stand_ins{};

 private:
  const kernels::Kernels* kernels_ = &kernels::active();
  std::array<std::uint64_t, kMost> drawn_{};
  size_t stride_;
  Buffer<Gene> genes_;
};

}  // namespace asf
