// Gradient descent on the peak sidelobe, through norms of rising order.
#pragma once

#include "search/relaxation.hpp"

namespace asf {

class Refiner : public LocalSearch {
 public:
  explicit Refiner(const Layout& layout) : layout_(&layout), relaxation_(layout) {}

  Design any(Random& random, Allowance& allowance) override;
  std::optional<Finding> trial(const Brief& brief, Random& random, Allowance& allowance) override;
  // The design itself if it holds, or else the nearest that does, if one is found.
  std::optional<Design> settle(Design design, Allowance& allowance);

 private:
  const Layout* layout_;
  Relaxation relaxation_;
};

}  // namespace asf
