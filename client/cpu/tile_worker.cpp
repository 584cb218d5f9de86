#include "client/cpu/tile_worker.h"

#include "common/blocks/blocks.h"
#include "common/codecs/decoders.h"

namespace mipstream::client {

MutableImageView TileBuffer::view(uint32_t width, uint32_t height, Format format) {
  const FormatTraits& layout = traits(format);
  bytes_.resize(std::max<size_t>(bytes_.size(), layout.image_bytes(width, height)));
  return {bytes_.data(), width, height, layout.row_bytes(width), format};
}

Status TileWorker::decode(Codec codec, ByteSpan payload, const ParentTile& parent,
                          MutableImageView out) {
  std::unique_ptr<TileDecoder>& decoder = decoders_[codec];
  if (!decoder) {
    MIPSTREAM_ASSIGN(decoder, make_tile_decoder(codec, kind_));
  }
  return decoder->decode(payload, parent, out);
}

Status TileWorker::convert(ImageView from, MutableImageView to, int effort, bool srgb) {
  if (from.format == to.format) {
    copy_image(from, to);
    return {};
  }
  if (!traits(from.format).compressed()) return encode_blocks(from, to, effort, srgb);
  if (!traits(to.format).compressed()) return decode_blocks(from, to, srgb);
  const MutableImageView texels = between_block_formats_.view(to.width, to.height, Format::kRgba8);
  MIPSTREAM_TRY(decode_blocks(from, texels));
  return encode_blocks(texels, to, effort, srgb);
}

}  // namespace mipstream::client
