// A mip chain as bare GST payloads, for timing the codec and for looking at its choices.
#pragma once

#include <span>
#include <vector>

#include "common/gst/encoder/encoder.h"

namespace mipstream::bench {

struct CodedTile {
  uint32_t level;
  uint32_t x;  // in texels
  uint32_t y;
  Bytes payload;
};

Result<std::vector<CodedTile>> encode_chain(std::span<const Image> levels,
                                            const EncodeSettings& settings,
                                            gst::Modes modes = gst::Modes::kAll);

// Images of the same sizes, to decode into.
std::vector<Image> blank_chain(std::span<const Image> levels, Format format);
// Skips the tiles of levels that `levels` does not reach.
Status decode_chain(TileDecoder& decoder, std::span<const CodedTile> tiles,
                    std::span<Image> levels);

// Over the channels that the blocks' format keeps.
Result<double> psnr_of(const Image& blocks, const Image& source);

}  // namespace mipstream::bench
