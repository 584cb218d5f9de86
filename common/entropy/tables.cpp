#include "common/entropy/tables.h"

namespace mipstream::entropy {

DecodeTables::DecodeTables(std::span<const Cell> cells) {
  for (const Cell& cell : cells) {
    const uint32_t low = cell.frequency | (cell.shift & 1U) << 10 | (cell.first & 31U) << 11;
    const uint32_t high = (cell.shift & 2U) << 9 | (cell.second & 31U) << 11;
    for (uint32_t rank = 0; rank < cell.frequency; ++rank)
      slots_.push_back(low | (high | rank) << 16);
  }
}

}  // namespace mipstream::entropy
