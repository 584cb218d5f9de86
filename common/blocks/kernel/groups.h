// Runs a kernel over an image, one group of blocks at a time. A group is as many blocks side by
// side as a vector has lanes.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <type_traits>

#include "common/core/image.h"

// The C++ spelling of those keywords of kernel.inc that all kinds of lane share.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
#define IN(Type) const Type&
#define INOUT(Type) Type&
// NOLINTEND(bugprone-macro-parentheses)
#define ROLLED _Pragma("GCC unroll 1")

namespace mipstream::blocks {

inline constexpr uint32_t kMostGroupBlocks = 32;

// Reads four rows of texels. It returns a bit for each lane whose block is hard.
using GroupFunction = uint32_t (*)(const uint8_t* from, size_t stride, uint8_t* to);

struct GroupEncoder {
  uint32_t blocks = 0;  // in a group
  GroupFunction first = nullptr;
  GroupFunction for_hard_blocks = nullptr;  // from RGBA8, to blocks of 16 bytes
};

// The views have the same size. A block that hangs over the edge repeats the last row and column.
void encode_in_groups(ImageView texels, MutableImageView blocks, const GroupEncoder& encoder);

}  // namespace mipstream::blocks
