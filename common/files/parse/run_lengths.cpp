#include "common/files/parse/run_lengths.h"

#include <algorithm>
#include <utility>

namespace mipstream {
namespace {

void expand_tga_row(ByteReader& codes, size_t texel_bytes, RunState& state,
                    std::span<uint8_t> row) {
  while (!row.empty() && !codes.failed()) {
    if (state.texels_left == 0) {
      const auto code = codes.read<uint8_t>();
      state.texels_left = (code & 0x7F) + 1;
      state.repeats = code >= 0x80;
      const ByteSpan texel = codes.take(state.repeats ? texel_bytes : 0);
      std::copy(texel.begin(), texel.end(), state.texel.begin());
    }
    const size_t count = std::min<size_t>(state.texels_left, row.size() / texel_bytes);
    if (state.repeats) {
      for (size_t byte = 0; byte < texel_bytes; ++byte) {
        for (size_t i = 0; i < count; ++i) row[i * texel_bytes + byte] = state.texel[byte];
      }
    } else {
      const ByteSpan texels = codes.take(count * texel_bytes);
      std::copy(texels.begin(), texels.end(), row.begin());
    }
    state.texels_left -= count;
    row = row.subspan(count * texel_bytes);
  }
}

void expand_bmp_row(ByteReader& codes, bool nibbles, RunState& state, std::span<uint8_t> row) {
  enum Escape : uint8_t { kEndOfRow = 0, kEndOfImage = 1, kJump = 2 };
  std::fill(row.begin(), row.end(), 0);
  if (state.blank_rows > 0) {
    --state.blank_rows;
    return;
  }
  size_t x = std::exchange(state.first_column, 0);
  // Writers pad rows, so texels beyond the edge are dropped.
  const auto put = [&](uint8_t byte, size_t position) {
    if (x < row.size()) row[x++] = !nibbles ? byte : position % 2 == 0 ? byte >> 4 : byte & 15;
  };
  while (!codes.failed()) {
    const auto count = codes.read<uint8_t>();
    const auto value = codes.read<uint8_t>();
    if (count > 0) {
      for (size_t i = 0; i < count; ++i) put(value, i);
    } else if (value == kEndOfRow || value == kEndOfImage) {
      if (value == kEndOfImage) state.blank_rows = UINT32_MAX;
      return;
    } else if (value == kJump) {
      x += codes.read<uint8_t>();
      if (const auto rows = codes.read<uint8_t>(); rows > 0) {
        state.blank_rows = rows - 1;
        state.first_column = std::min(x, row.size());
        return;
      }
    } else {
      const size_t bytes = nibbles ? (value + 1) / 2 : value;
      const ByteSpan literals = codes.take(bytes + bytes % 2);
      for (size_t i = 0; i < value && !literals.empty(); ++i) put(literals[nibbles ? i / 2 : i], i);
    }
  }
}

}  // namespace

uint64_t max_coded_row_bytes(const StoredTexture& texture) {
  // A TGA packet for every texel, or a BMP jump.
  return 5 * texture.extent.width + 512;
}

bool expand_row(const StoredTexture& texture, ByteSpan codes, RunState& state,
                std::span<uint8_t> row) {
  ByteReader reader(codes);
  if (texture.compression == Compression::kTgaRuns) {
    expand_tga_row(reader, texture.encoding.block_bytes, state, row);
  } else {
    expand_bmp_row(reader, texture.compression == Compression::kBmpRuns4, state, row);
  }
  state.offset += codes.size() - reader.rest().size();
  return !reader.failed();
}

}  // namespace mipstream
