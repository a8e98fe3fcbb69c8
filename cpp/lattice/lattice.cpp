#include "lattice/lattice.hpp"

#include "runtime/range.hpp"

namespace asf {
namespace {

constexpr double kOnLattice = 5e-3;  // wavelengths: sites from a file are rounded
constexpr double kMostCellsEach = 16;
constexpr size_t kAnchors = 8;  // points whose neighbours are tried, as one may border on a hole

double cross(Point a, Point b) { return a.u * b.v - a.v * b.u; }

// With the anchor's nearest neighbour and its nearest off that line as the basis.
std::optional<Lattice> lattice_around(const Elements& points, size_t anchor) {
  const Array array = points.view();
  const auto offset = [&](size_t n) { return array.at(n) - array.at(anchor); };
  const auto shortest = [&](const auto& counts) {
    Point best;
    for (size_t n = 0; n < array.count; ++n) {
      if (counts(offset(n)) && (best == Point{} || length(offset(n)) < length(best) - kOnLattice))
        best = offset(n);
    }
    return best;
  };
  Lattice lattice;
  const Point down = lattice.down = shortest([](Point p) { return length(p) > kOnLattice; });
  if (down == Point{}) return std::nullopt;
  lattice.across =
      shortest([&](Point p) { return std::abs(cross(down, p)) > dot(down, down) / 2; });
  const Point across = lattice.across != Point{} ? lattice.across : Point{-down.v, down.u};

  std::vector<Point> steps;
  Range rows = Range::empty(), columns = Range::empty();
  for (size_t n = 0; n < array.count; ++n) {
    const Point step{std::round(cross(offset(n), across) / cross(down, across)),
                     std::round(cross(down, offset(n)) / cross(down, across))};
    if (length(down * step.u + lattice.across * step.v - offset(n)) > kOnLattice)
      return std::nullopt;
    rows.include(step.u);
    columns.include(step.v);
    steps.push_back(step);
  }
  const Point size{rows.high - rows.low + 1, columns.high - columns.low + 1};
  if (size.u * size.v > kMostCellsEach * static_cast<double>(array.count)) return std::nullopt;
  lattice.rows = static_cast<size_t>(size.u);
  lattice.columns = static_cast<size_t>(size.v);
  std::vector<bool> taken(lattice.rows * lattice.columns);
  for (const Point step : steps) {
    const Lattice::Cell cell{static_cast<size_t>(step.u - rows.low),
                             static_cast<size_t>(step.v - columns.low)};
    if (taken[cell.row * lattice.columns + cell.column]) return std::nullopt;
    taken[cell.row * lattice.columns + cell.column] = true;
    lattice.cells.push_back(cell);
  }
  return lattice;
}

}  // namespace

std::optional<Lattice> find_lattice(const Elements& points) {
  for (size_t i = 0; i < kAnchors; ++i) {
    if (auto found = lattice_around(points, (2 * i + 1) * points.x.size() / (2 * kAnchors)))
      return found;
  }
  return std::nullopt;
}

}  // namespace asf
