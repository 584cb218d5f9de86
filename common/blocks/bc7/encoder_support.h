// What the scalar and SIMD encoders share: the C++ spelling of the kernel's keywords, and the rule
// for an image's edge.
#pragma once

#include <algorithm>
#include <cstring>

#include "common/core/image.h"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
#define IN(Type) const Type&
#define INOUT(Type) Type&
// NOLINTEND(bugprone-macro-parentheses)
#define ROLLED _Pragma("GCC unroll 1")

namespace mipstream::bc7 {

template <typename Lane>
struct TexelsOf {
  Lane at[16][4];
};

// Copies four rows of `columns` texels from (x, y), repeating the image's last row and column.
inline void copy_block_row(ImageView image, uint32_t x, uint32_t y, uint32_t columns, uint8_t* to) {
  const uint32_t inside = std::min(columns, image.width - x);
  for (uint32_t row = 0; row < 4; ++row, to += size_t{4} * columns) {
    const uint8_t* from = image.row(std::min(y + row, image.height - 1)) + size_t{4} * x;
    std::memcpy(to, from, size_t{4} * inside);
    for (uint32_t column = inside; column < columns; ++column) {
      std::memcpy(to + size_t{4} * column, from + size_t{4} * (inside - 1), 4);
    }
  }
}

}  // namespace mipstream::bc7
