#include "common/entropy/training.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "common/entropy/encoder.h"

namespace mipstream::entropy {
namespace {

struct WeightedCell {
  Cell cell;
  double weight;
};

// From fine to coarse, keeps each cell that gathers `threshold` of what finer cells left over.
std::vector<WeightedCell> choose_cells(Histogram left, double threshold,
                                       double coarsest_threshold) {
  std::vector<WeightedCell> chosen;
  double escaped = 0;
  for (uint8_t shift = 0; shift <= kMaxCellShift; ++shift) {
    const int reach = shift == kMaxCellShift ? 16 : 16 >> shift;
    const double needed = shift == kMaxCellShift ? coarsest_threshold : threshold;
    Histogram coarser;
    for (const auto& [at, weight] : left) {
      const bool fits =
          std::min(at.first, at.second) >= -reach && std::max(at.first, at.second) < reach;
      const Cell cell = {static_cast<int8_t>(at.first), static_cast<int8_t>(at.second), shift, 1};
      if (fits && weight > needed && !cell.is_escape()) {
        chosen.push_back({cell, weight});
      } else {
        coarser[{at.first >> 1, at.second >> 1}] += weight;
      }
    }
    left = std::move(coarser);
  }
  for (const auto& entry : left) escaped += entry.second;
  // No frequency may reach kSlots, so a table has at least two cells.
  if (chosen.empty()) chosen.push_back({{0, 0, kMaxCellShift, 1}, 0});
  chosen.push_back({{-16, -16, 0, 1}, escaped});
  return chosen;
}

// Hands each spare slot to the cell that it saves most bits for.
std::vector<Cell> share_slots(std::vector<WeightedCell> cells) {
  const auto gain = [](const WeightedCell& entry) {
    return entry.weight * std::log1p(1.0 / entry.cell.frequency);
  };
  const auto less_gain = [&](const WeightedCell& a, const WeightedCell& b) {
    return gain(a) < gain(b);
  };
  std::ranges::make_heap(cells, less_gain);
  for (size_t used = cells.size(); used < kSlots; ++used) {
    std::ranges::pop_heap(cells, less_gain);
    ++cells.back().cell.frequency;
    std::ranges::push_heap(cells, less_gain);
  }
  std::vector<Cell> table;
  table.reserve(cells.size());
  for (const WeightedCell& entry : cells) table.push_back(entry.cell);
  std::ranges::sort(
      table, {}, [](const Cell& cell) { return std::tuple(cell.shift, cell.second, cell.first); });
  return table;
}

}  // namespace

std::vector<Cell> fit_table(const Histogram& histogram) {
  double total = 0;
  for (const auto& entry : histogram) total += entry.second;
  std::vector<Cell> best;
  double best_cost = 0;
  // Weights in slots. An escape is dear, so the coarsest cells can be worth keeping for less.
  constexpr auto kThresholds = std::to_array<std::pair<double, double>>({{0.3, 0.03},
                                                                         {0.5, 0.05},
                                                                         {0.8, 0.08},
                                                                         {1.2, 0.1},
                                                                         {2, 0.1},
                                                                         {3, 0.15},
                                                                         {2, 0.3},
                                                                         {5, 0.3},
                                                                         {9, 0.3},
                                                                         {9, 0.6}});
  for (const auto& [fine, coarsest] : kThresholds) {
    const std::vector<WeightedCell> cells =
        choose_cells(histogram, total * fine / kSlots, total * coarsest / kSlots);
    if (cells.size() > kSlots) continue;
    std::vector<Cell> table = share_slots(cells);
    const EncodeTables codes(table);
    double cost = 0;
    for (const auto& [at, weight] : histogram) {
      cost +=
          weight * codes.cost(0, {static_cast<int16_t>(at.first), static_cast<int16_t>(at.second)});
    }
    // Near ties go to the table with fewer cells.
    if (best.empty() || cost < best_cost * 1.0002) {
      best = std::move(table);
      best_cost = cost;
    }
  }
  return best;
}

std::string format_cells(std::span<const Cell> cells) {
  std::string text;
  size_t line_start = 0;
  uint32_t total = 0;
  for (const Cell& cell : cells) {
    text += "{" + std::to_string(cell.first) + "," + std::to_string(cell.second) + "," +
            std::to_string(cell.shift) + "," + std::to_string(cell.frequency) + "},";
    total += cell.frequency;
    if (total % kSlots == 0 || text.size() - line_start > 84) {
      text += total % kSlots == 0 ? "\n\n" : "\n";
      line_start = text.size();
    }
  }
  return text;
}

}  // namespace mipstream::entropy
