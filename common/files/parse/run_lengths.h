// The run-length codes of TGA and BMP, a row at a time. A copy of the state resumes at that row,
// which lets a bottom-up file be read from the top without holding it.
#pragma once

#include "common/files/parse/stored_texture.h"

namespace mipstream {

struct RunState {
  uint64_t offset = 0;  // of the next code, from the level's first
  // TGA: what is left of a packet that crosses rows.
  uint32_t texels_left = 0;
  bool repeats = false;
  std::array<uint8_t, 4> texel = {};
  // BMP: where a jump lands. What it passes over has index 0.
  uint32_t blank_rows = 0;
  uint32_t first_column = 0;
};

// No row of a sane file has more bytes of codes.
uint64_t max_coded_row_bytes(const StoredTexture& texture);

// Fills one stored row from `codes`, which start at state.offset. False if they end too soon.
bool expand_row(const StoredTexture& texture, ByteSpan codes, RunState& state,
                std::span<uint8_t> row);

}  // namespace mipstream
