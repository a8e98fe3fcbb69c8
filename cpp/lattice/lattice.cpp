#include "lattice/lattice.hpp"

#include "runtime/range.hpp"

namespace asf {
namespace {

constexpr double kOnLattice = 5e-3;  // wavelengths: sites from a file are rounded
constexpr double kMostCellsEach = 16;
constexpr size_t kAnchors = 8;  // points whose neighbours are tried, as one may border on a hole

double cross(Point a, Point b) { return a.u * b.v - a.v * b.u; }

// The least whole number of parts into which a step must be divided, for every count of such steps
// to be a whole number of parts. Zero if there is none.
template <class Count>
double parts_of(Point step, size_t points, const Count& count) {
  for (int parts = 1; parts <= kMostCellsEach; ++parts) {
    bool whole = true;
    for (size_t n = 0; whole && n < points; ++n)
      whole = std::abs(std::remainder(count(n) * parts, 1.0)) * length(step) / parts <= kOnLattice;
    if (whole) return parts;
  }
  return 0;
}

// The basis leads to the anchor's nearest neighbour and to its nearest off that line, or a whole
// part of the way: gaps of 0.5 and 0.75 lie on a lattice of 0.25.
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
  Point down = shortest([](Point p) { return length(p) > kOnLattice; });
  if (down == Point{}) return std::nullopt;
  Point across = shortest([&](Point p) { return std::abs(cross(down, p)) > dot(down, down) / 2; });
  const bool line = across == Point{};
  if (line) across = {-down.v, down.u};
  const auto counts = [&](size_t n) {
    return Point{cross(offset(n), across), cross(down, offset(n))} * (1 / cross(down, across));
  };
  const Point parts{parts_of(down, array.count, [&](size_t n) { return counts(n).u; }),
                    parts_of(across, array.count, [&](size_t n) { return counts(n).v; })};
  if (parts.u == 0 || parts.v == 0) return std::nullopt;
  down = down * (1 / parts.u);
  across = across * (1 / parts.v);
  Lattice lattice;
  lattice.down = down;
  lattice.across = line && parts.v == 1 ? Point{} : across;

  std::vector<Point> steps;
  Range rows = Range::empty(), columns = Range::empty();
  for (size_t n = 0; n < array.count; ++n) {
    const Point step{std::round(counts(n).u), std::round(counts(n).v)};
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
