// Fits tables to observed pairs. Only the programs that train tables use this.
#pragma once

#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "common/entropy/tables.h"

namespace mipstream::entropy {

// The weight of each (first, second) seen.
using Histogram = std::map<std::pair<int, int>, double>;

// One table, with an escape. The histogram may be empty.
std::vector<Cell> fit_table(const Histogram& histogram);

// The cells as the elements of a C++ initialiser list, one table to a paragraph.
std::string format_cells(std::span<const Cell> cells);

}  // namespace mipstream::entropy
