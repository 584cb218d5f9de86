// Finds the trained patterns that fit a block best, bits included.
//
// A pattern's fit is its squared correlation with the block, since the endpoints take up any scale.
// Split into parts that are even or odd under each mirror, one correlation serves eight images of a
// pattern: mirroring and reversing only change the parts' signs.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace mipstream::gst {

// Sixteen texels along a block's colour axis, about their mean.
using Line = std::array<float, 16>;
// A line of length 1, in 1/32,700: four values for each of the four parts.
using Shape = std::array<int16_t, 16>;

Line line_of(uint32_t pattern);
Shape shape_of(const Line& line);

struct PatternMatch {
  uint32_t row;
  uint32_t symmetry;  // below 8, for transformed()
};

class PatternSearch {
 public:
  static constexpr size_t kGroup = 32;

  // Each pattern makes a row, and its transpose another, unless mirroring gives that anyway.
  explicit PatternSearch(std::span<const uint32_t> patterns);

  size_t rows() const { return patterns_.size(); }
  uint32_t pattern(size_t row) const { return patterns_[row]; }
  // Which of the constructor's patterns the row came from.
  uint32_t origin(size_t row) const { return origins_[row]; }

  // What each row costs under one entropy table.
  struct Prices {
    std::vector<int16_t> rows;
    std::vector<int16_t> least_from_group;
  };
  Prices prices(std::span<const float> bits) const;

  // Fills `best` from the first `row_limit` rows, best first, and returns how many it found.
  // `bit_price` is the share of the block's energy that one bit is worth.
  size_t find(const Shape& shape, const Prices& prices, float bit_price, size_t row_limit,
              std::span<PatternMatch> best) const;

  // components[k][row] for a group of rows.
  struct alignas(64) Group {
    std::array<std::array<int16_t, kGroup>, 16> components;
  };

 private:
  uint32_t best_symmetry(const Shape& shape, size_t row) const;

  std::vector<uint32_t> patterns_;
  std::vector<uint32_t> origins_;
  std::vector<Group> groups_;
};

}  // namespace mipstream::gst
