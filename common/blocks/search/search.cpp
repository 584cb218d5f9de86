#include "common/blocks/search/search.h"

#include <algorithm>

#include "common/blocks/decode/block_decoders.h"
#include "common/blocks/search/batch.h"

namespace mipstream::blocks {
namespace {

// Blocks that hang over the edge repeat the last row and column.
void gather(ImageView texels, size_t block_column, size_t block_row, TexelBatch& batch) {
  for (size_t y = 0; y < 4; ++y) {
    const uint8_t* row = texels.row(std::min<size_t>(4 * block_row + y, texels.height - 1));
    for (size_t block = 0; block < kBatchBlocks; ++block) {
      for (size_t x = 0; x < 4; ++x) {
        const size_t column = std::min<size_t>(4 * (block_column + block) + x, texels.width - 1);
        batch.texels[4 * y + x][block] = load_le<int32_t>(row + 4 * column);
      }
    }
  }
}

// A block is one or two parts of eight bytes.
void search_part(const TexelBatch& batch, Format format, int part, int effort, BlockBatch& out) {
  if (format == Format::kBc1 || (format == Format::kBc3 && part == 1)) {
    encode_bc1(batch, effort, out);
  } else if (format == Format::kBc3 || format == Format::kBc4 || format == Format::kBc5) {
    encode_bc4(batch, format == Format::kBc3 ? 3 : part, effort, out);
  } else {
    encode_etc1(batch, effort, out);
  }
}

int etc_error(const uint8_t* bits, const TexelBatch& batch, size_t block) {
  const Block<uint32_t> texels = decode_etc2_block(bits);
  int error = 0;
  for (size_t i = 0; i < 16; ++i) {
    for (int shift = 0; shift < 24; shift += 8) {
      const int gap =
          static_cast<int>(texels[i] >> shift & 255) - (batch.texels[i][block] >> shift & 255);
      error += gap * gap;
    }
  }
  return error;
}

bool is_etc(Format format) {
  return format == Format::kEtc1 || format == Format::kEtc2 || format == Format::kEtc2Rgba;
}

}  // namespace

bool has_search(Format format) {
  return format == Format::kBc1 || format == Format::kBc3 || format == Format::kBc4 ||
         format == Format::kBc5 || is_etc(format);
}

void improve_by_search(ImageView texels, MutableImageView blocks, int effort) {
  const FormatTraits& layout = traits(blocks.format);
  const size_t columns = layout.block_columns(texels.width);
  const uint32_t first_part = blocks.format == Format::kEtc2Rgba ? 1 : 0;
  TexelBatch batch;
  BlockBatch coded;
  for (size_t row = 0; row < layout.block_rows(texels.height); ++row) {
    for (size_t column = 0; column < columns; column += kBatchBlocks) {
      gather(texels, column, row, batch);
      for (uint32_t part = first_part; part < layout.block_bytes / 8; ++part) {
        search_part(batch, blocks.format, part, effort, coded);
        for (size_t block = 0; block < std::min(kBatchBlocks, columns - column); ++block) {
          uint8_t* to = blocks.row(row) + (column + block) * layout.block_bytes + 8 * part;
          uint8_t found[8];
          store_le(found, std::array{coded.low[block], coded.high[block]});
          // The search knows no planar blocks, so the real-time one may be the better.
          if (is_etc(blocks.format) && etc_error(to, batch, block) < etc_error(found, batch, block))
            continue;
          std::memcpy(to, found, sizeof found);
        }
      }
    }
  }
}

}  // namespace mipstream::blocks
