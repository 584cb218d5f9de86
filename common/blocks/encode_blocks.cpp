#include <algorithm>

#include "common/blocks/batch.h"
#include "common/blocks/bc7/bc7.h"
#include "common/blocks/blocks.h"

namespace mipstream {
namespace {

using blocks::kBatchBlocks;

// Blocks that hang over the edge repeat the last row and column.
void gather(ImageView texels, size_t block_column, size_t block_row, blocks::TexelBatch& batch) {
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
void encode_part(const blocks::TexelBatch& batch, Format format, int part, int effort,
                 blocks::BlockBatch& out) {
  if (format == Format::kEtc1) return blocks::encode_etc1(batch, effort, out);
  if (format == Format::kBc1 || (format == Format::kBc3 && part == 1)) {
    return blocks::encode_bc1(batch, effort, out);
  }
  blocks::encode_bc4(batch, format == Format::kBc3 ? 3 : part, effort, out);
}

void encode_in_batches(ImageView texels, MutableImageView out, int effort) {
  const FormatTraits& layout = traits(out.format);
  const size_t columns = layout.block_columns(texels.width);
  blocks::TexelBatch batch;
  blocks::BlockBatch coded;
  for (size_t row = 0; row < layout.block_rows(texels.height); ++row) {
    for (size_t column = 0; column < columns; column += kBatchBlocks) {
      gather(texels, column, row, batch);
      for (uint32_t part = 0; part < layout.block_bytes / 8; ++part) {
        encode_part(batch, out.format, part, effort, coded);
        for (size_t block = 0; block < std::min(kBatchBlocks, columns - column); ++block) {
          store_le(out.row(row) + (column + block) * layout.block_bytes + 8 * part,
                   std::array{coded.low[block], coded.high[block]});
        }
      }
    }
  }
}

}  // namespace

Status encode_blocks(ImageView texels, MutableImageView blocks, int effort) {
  if (texels.format != Format::kRgba8 || texels.width != blocks.width ||
      texels.height != blocks.height) {
    return Error{ErrorCode::kInvalidArgument, "blocks are made from RGBA8 texels of the same size"};
  }
  if (blocks.format > Format::kEtc1) return Error{ErrorCode::kUnsupported, "no such encoder"};
  if (effort < 0 || effort > 9)
    return Error{ErrorCode::kInvalidArgument, "effort runs from 0 to 9"};
  if (blocks.format == Format::kRgba8) {
    copy_image(texels, blocks);
  } else if (blocks.format == Format::kBc7) {
    encode_bc7(texels, blocks, bc7_effort(effort));
  } else {
    encode_in_batches(texels, blocks, effort);
  }
  return {};
}

}  // namespace mipstream
