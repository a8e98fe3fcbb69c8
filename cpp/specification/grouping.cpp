#include "specification/grouping.hpp"

#include <map>
#include <numeric>
#include <unordered_set>

#include "runtime/watch.hpp"

namespace asf::sky {
namespace {

// The tiles that the search for a first tiling may place: in a block, and in the whole grid.
constexpr long kMostInBlock = 20'000, kMostInGrid = 1'000'000;
constexpr int kLongestBlock = 16;  // cells; a longer part of the grid must be made of such blocks
constexpr int kMostInHole = 60;    // tiles that are tried in the hole of one move
constexpr double kFarMoves = 0.1;  // the share of moves that take a border to another run

Cell operator+(Cell a, Cell b) { return {a[0] + b[0], a[1] + b[1]}; }

// Depth-first search for a tiling of a rectangle, which always covers the first open cell.
class BlockSearch {
 public:
  BlockSearch(Cell size, std::span<const Shape> shapes)
      : size_(size), shapes_(shapes), covered_(static_cast<size_t>(size[0] * size[1]), 0) {}

  // Tells whether the search was whole. It leaves the tiling, if there is one, in `tiles`.
  bool run(long most) {
    std::vector<std::pair<size_t, size_t>> path;  // each tile's first cell and its shape
    for (size_t cell = 0, shape = 0; most > 0;) {
      cell = covered_.find('\0', cell);
      if (cell == std::string::npos) {
        for (const auto& [first, own] : path) tiles.push_back(placed(first, own));
        return true;
      }
      if (shape == 0 && failed_.contains(key(cell))) shape = shapes_.size();
      while (shape < shapes_.size() && !fits(cell, shape)) ++shape;
      if (shape < shapes_.size()) {
        mark(cell, shape, 1);
        path.emplace_back(cell, std::exchange(shape, 0));
        if (--most % 4096 == 0) checkpoint();
        continue;
      }
      failed_.insert(key(cell));
      if (path.empty()) return true;
      std::tie(cell, shape) = path.back();
      path.pop_back();
      mark(cell, shape++, 0);
    }
    return false;
  }

  std::vector<Shape> tiles;

 private:
  [[nodiscard]] Cell cell_at(size_t index) const {
    return {static_cast<int>(index) / size_[1], static_cast<int>(index) % size_[1]};
  }
  [[nodiscard]] size_t index_of(Cell cell) const {
    return static_cast<size_t>(cell[0]) * static_cast<size_t>(size_[1]) +
           static_cast<size_t>(cell[1]);
  }
  [[nodiscard]] Shape placed(size_t first, size_t shape) const {
    Shape cells = shapes_[shape];
    for (Cell& each : cells) each = each + cell_at(first);
    return cells;
  }
  [[nodiscard]] bool fits(size_t first, size_t shape) const {
    return std::ranges::all_of(shapes_[shape], [&](Cell offset) {
      const Cell at = offset + cell_at(first);
      return at[0] < size_[0] && at[1] >= 0 && at[1] < size_[1] && covered_[index_of(at)] == 0;
    });
  }
  void mark(size_t first, size_t shape, char value) {
    for (const Cell offset : shapes_[shape]) covered_[index_of(offset + cell_at(first))] = value;
  }
  // No tile reaches further than a block's length past the first open cell.
  [[nodiscard]] size_t key(size_t cell) const {
    const auto ahead = std::string_view(covered_).substr(
        cell, static_cast<size_t>(size_[1]) * (kLongestBlock + 1));
    return std::hash<std::string_view>{}(ahead) * 0x9E3779B97F4A7C15U + cell;
  }

  Cell size_;
  std::span<const Shape> shapes_;
  std::string covered_;
  std::unordered_set<size_t> failed_;
};

// Tiles a rectangle by cutting it into blocks that can each be tiled.
class Blocks {
 public:
  explicit Blocks(std::span<const Shape> shapes) : shapes_(shapes) {
    for (const Shape& each : shapes) unit_ = std::gcd(unit_, static_cast<int>(each.size()));
  }

  [[nodiscard]] bool divides(Cell size) const { return size[0] * size[1] % unit_ == 0; }

  bool can_tile(Cell size) {
    if (!divides(size)) return false;
    if (const auto known = plans_.find(size); known != plans_.end())
      return known->second.possible();
    checkpoint();
    Plan plan;
    for (size_t axis = 0; axis < 2; ++axis) {
      // Long sides are halved, near their middles, so that few sizes occur.
      for (int i = 0; i < std::min(size[axis] / 2, kLongestBlock) && plan.cut == 0; ++i) {
        const auto [first, second] = halves(size, axis, size[axis] / 2 - i);
        if (can_tile(first) && can_tile(second)) plan = {axis, size[axis] / 2 - i, {}};
      }
    }
    if (plan.cut == 0 && std::max(size[0], size[1]) <= kLongestBlock) {
      BlockSearch search(size, shapes_);
      search.run(kMostInBlock);
      plan.tiles = std::move(search.tiles);
    }
    return (plans_[size] = std::move(plan)).possible();
  }

  void list(Cell size, Cell corner, std::vector<Shape>& tiles) const {
    const Plan& plan = plans_.at(size);
    for (Shape tile : plan.tiles) {
      for (Cell& each : tile) each = each + corner;
      tiles.push_back(std::move(tile));
    }
    if (plan.cut == 0) return;
    const auto [first, second] = halves(size, plan.axis, plan.cut);
    list(first, corner, tiles);
    corner[plan.axis] += plan.cut;
    list(second, corner, tiles);
  }

 private:
  struct Plan {
    size_t axis = 0;
    int cut = 0;
    std::vector<Shape> tiles;

    [[nodiscard]] bool possible() const { return cut > 0 || !tiles.empty(); }
  };

  static std::pair<Cell, Cell> halves(Cell size, size_t axis, int cut) {
    Cell first = size;
    first[axis] = cut;
    size[axis] -= cut;
    return {first, size};
  }

  std::span<const Shape> shapes_;
  int unit_ = 0;
  std::map<Cell, Plan> plans_;
};

}  // namespace

std::vector<Shape> orientations(std::span<const Shape> shapes) {
  std::vector<Shape> all;
  for (Shape shape : shapes) {
    for (int turn = 0; turn < 4; ++turn) {
      for (Cell& each : shape) each = {-each[1], each[0]};
      std::ranges::sort(shape);
      const Cell back{-shape[0][0], -shape[0][1]};
      for (Cell& each : shape) each = each + back;
      if (std::ranges::count(all, shape) == 0) all.push_back(shape);
    }
  }
  return all;
}

FirstTiling first_tiling(int columns, int rows, std::span<const Shape> shapes) {
  const std::vector<Shape> turned = orientations(shapes);
  // The search is shortest if it runs along the long side. A quarter turn keeps the shapes' hand.
  const bool turn = rows > columns;
  const Cell size = turn ? Cell{rows, columns} : Cell{columns, rows};
  Blocks blocks(turned);
  std::vector<Shape> tiles;
  FirstTiling found{{}, true};
  if (blocks.can_tile(size)) {
    blocks.list(size, {}, tiles);
  } else if (blocks.divides(size)) {
    BlockSearch search(size, turned);
    found.certain = search.run(kMostInGrid);
    tiles = std::move(search.tiles);
  }
  if (!tiles.empty()) found.labels.resize(static_cast<size_t>(columns) * static_cast<size_t>(rows));
  for (std::uint32_t label = 0; label < tiles.size(); ++label) {
    for (const auto [a, b] : tiles[label]) {
      const int index = turn ? (columns - 1 - b) * rows + a : a * rows + b;
      found.labels[static_cast<size_t>(index)] = label;
    }
  }
  return found;
}

Grouping::Grouping(const Subarrays& subarrays, const Labels& labels)
    : groups(std::ranges::max(labels) + 1),
      subarrays_(&subarrays),
      shapes_(orientations(subarrays.shapes)),
      labels_(labels),
      elements_(labels.size()),
      open_(labels.size()) {
  for (const Cell cell : subarrays.cells)
    size_ = {std::max(size_[0], cell[0] + 1), std::max(size_[1], cell[1] + 1)};
  for (std::uint32_t n = 0; n < labels.size(); ++n) {
    const int index = subarrays.cells[n][0] * size_[1] + subarrays.cells[n][1];
    elements_[static_cast<size_t>(index)] = n;
  }
  for (const std::uint32_t n : elements_) groups[labels[n]].push_back(n);
}

std::optional<std::uint32_t> Grouping::element_at(Cell cell) const {
  if (cell[0] < 0 || cell[1] < 0 || cell[0] >= size_[0] || cell[1] >= size_[1]) return std::nullopt;
  const int index = cell[0] * size_[1] + cell[1];
  return elements_[static_cast<size_t>(index)];
}

bool Grouping::propose(Random& random, Move& move) {
  move.removed.clear();
  move.added.clear();
  return shapes_.empty() ? move_border(random, move) : tile_again(random, move);
}

// Two neighbouring runs are joined, and then they, or another run, are cut in a new place.
bool Grouping::move_border(Random& random, Move& move) {
  const auto left = static_cast<std::uint32_t>(random.below(groups.size()));
  const auto next = element_at(subarrays_->cells[groups[left].back()] + Cell{1, 0});
  if (!next) return false;
  move.removed = {left, labels_[*next]};
  Group whole = groups[left];
  whole.insert(whole.end(), groups[labels_[*next]].begin(), groups[labels_[*next]].end());
  const int most = std::max(1, static_cast<int>(whole.size() / 8));
  int cut = static_cast<int>(groups[left].size()) +
            random.sign() * (random.chance(0.7) ? 1 : random.among(1, most + 1));
  if (random.chance(kFarMoves)) {
    const std::uint32_t other = labels_[random.below(labels_.size())];
    if (std::ranges::count(move.removed, other) > 0) return false;
    move.removed.push_back(other);
    move.added.push_back(std::exchange(whole, groups[other]));
    cut = static_cast<int>(random.below(whole.size()));
  }
  if (cut < 1 || cut >= static_cast<int>(whole.size())) return false;
  move.added.emplace_back(whole.begin(), whole.begin() + cut);
  move.added.emplace_back(whole.begin() + cut, whole.end());
  return true;
}

// A few tiles that touch are lifted, and their hole is tiled in another way.
bool Grouping::tile_again(Random& random, Move& move) {
  move.removed = {labels_[random.below(labels_.size())]};
  hole_ = groups[move.removed[0]];
  size_t wanted = 2;
  while (wanted < 2 * hole_.size() + 2 && random.chance(hole_.size() > 2 ? 0.6 : 0.2)) ++wanted;
  for (size_t i = 0; i < 6 * wanted && move.removed.size() < wanted; ++i) {
    Cell step{};
    step[random.below(2)] = random.sign();
    const auto next = element_at(subarrays_->cells[hole_[random.below(hole_.size())]] + step);
    if (!next || std::ranges::count(move.removed, labels_[*next]) > 0) continue;
    move.removed.push_back(labels_[*next]);
    hole_.insert(hole_.end(), groups[labels_[*next]].begin(), groups[labels_[*next]].end());
  }
  std::ranges::sort(hole_, {}, [&](std::uint32_t n) { return subarrays_->cells[n]; });
  for (const std::uint32_t n : hole_) open_[n] = 1;
  int tries = kMostInHole;
  const bool filled = fill(0, random, move, tries);
  for (const std::uint32_t n : hole_) open_[n] = 0;
  // A tile that has come back to its place is no part of the move.
  std::erase_if(move.added, [&](const Group& tile) {
    return tile == groups[labels_[tile[0]]] && std::erase(move.removed, labels_[tile[0]]) > 0;
  });
  return filled;
}

bool Grouping::fill(size_t first, Random& random, Move& move, int& tries) {
  while (first < hole_.size() && open_[hole_[first]] == 0) ++first;
  if (first == hole_.size())
    return std::ranges::any_of(move.added,
                               [&](const Group& tile) { return tile != groups[labels_[tile[0]]]; });
  const size_t start = random.below(shapes_.size());
  Group tile;
  for (size_t i = 0; i < shapes_.size() && tries > 0; ++i) {
    const Shape& shape = shapes_[(start + i) % shapes_.size()];
    tile.clear();
    for (const Cell offset : shape) {
      const auto element = element_at(subarrays_->cells[hole_[first]] + offset);
      if (element && open_[*element] != 0) tile.push_back(*element);
    }
    if (tile.size() < shape.size()) continue;
    --tries;
    for (const std::uint32_t n : tile) open_[n] = 0;
    move.added.push_back(tile);
    if (fill(first + 1, random, move, tries)) return true;
    move.added.pop_back();
    for (const std::uint32_t n : tile) open_[n] = 1;
  }
  return false;
}

void Grouping::apply(const Move& move) {
  for (const std::uint32_t label : move.removed) groups[label].clear();
  for (size_t i = 0; i < move.added.size(); ++i) {
    const size_t label =
        i < move.removed.size()
            ? move.removed[i]
            : static_cast<size_t>(std::ranges::find(groups, Group{}) - groups.begin());
    groups.resize(std::max(groups.size(), label + 1));
    groups[label] = move.added[i];
    for (const std::uint32_t n : move.added[i]) labels_[n] = static_cast<std::uint32_t>(label);
  }
}

void Grouping::wander(Random& random, int moves) {
  constexpr int most_tries = 400;
  Move move;
  for (int tries = 0; moves > 0 && tries < most_tries; ++tries) {
    if (!propose(random, move)) continue;
    apply(move);
    --moves;
  }
}

Labels Grouping::labels() const {
  std::map<std::uint32_t, std::uint32_t> numbers;
  Labels result;
  for (const std::uint32_t own : labels_)
    result.push_back(numbers.try_emplace(own, numbers.size()).first->second);
  return result;
}

}  // namespace asf::sky
