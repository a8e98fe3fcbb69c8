// The power pattern of one element.
#pragma once

#include <memory>

#include "array/element_table.hpp"

namespace asf {

class Element {
 public:
  // The gain over a box, and the range of the gradient of its logarithm.
  struct Enclosure {
    double highest = 1;
    Point slope_low, slope_high;
  };
  // The gain at a point, with the derivatives of its logarithm.
  struct Local {
    double gain = 1;
    Point slope;
    double uu = 0, uv = 0, vv = 0;
  };

  Element() = default;  // isotropic
  // The field is cos^q theta in front and nothing behind; q = 0 is isotropic.
  explicit Element(double exponent) : exponent_(exponent) {}
  explicit Element(ElementTable table)
      : table_(std::make_shared<const ElementTable>(std::move(table))) {}

  [[nodiscard]] bool isotropic() const { return exponent_ == 0 && !table_; }
  [[nodiscard]] bool tabulated() const { return table_ != nullptr; }
  // Whether opposite directions in u and v are alike.
  [[nodiscard]] bool even() const { return !table_ || table_->even(); }
  [[nodiscard]] const ElementTable* table() const { return table_.get(); }
  [[nodiscard]] double exponent() const { return exponent_; }

  // At most 1. Beyond the horizon it is zero, unless the element is isotropic.
  [[nodiscard]] double gain(Point uv) const { return isotropic() ? 1 : gain(uv, false); }
  [[nodiscard]] double gain(Point uv, bool behind) const;
  // Toward any unit vector.
  [[nodiscard]] double gain(Point uv, double w) const;

  // These two are for elements without a table, which look alike in every frame.
  [[nodiscard]] Local local(Point at) const;
  [[nodiscard]] Enclosure enclose(Point centre, Point radius) const;

 private:
  double exponent_ = 0;
  std::shared_ptr<const ElementTable> table_;
};

}  // namespace asf
