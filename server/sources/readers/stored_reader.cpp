// ImageReader for the files that common/files/parse describes. It holds one band of rows, except
// where the bytes cannot be reached in the order needed: PVRTC, and a bottom-up compressed KTX2.
#include <algorithm>

#include "common/blocks/decode/pvrtc.h"
#include "common/core/samples.h"
#include "server/sources/readers/astc_decoder.h"
#include "server/sources/readers/band_decoder.h"
#include "server/sources/readers/level_bytes.h"
#include "server/sources/readers/readers.h"
#include "server/sources/readers/surface_reader.h"

namespace mipstream::sources {
namespace {

constexpr uint32_t kLeastBandRows = 16;
constexpr uint64_t kPieceBytes = 1 << 20;

// The swizzle that leaves texels as Channels promises.
std::string_view natural_order(Channels channels) {
  constexpr auto kOrders =
      std::to_array<std::string_view>({"rrr1", "rrra", "rg01", "rgb1", "rgba"});
  return kOrders.at(static_cast<size_t>(channels));
}

// A file's own swizzle picks from what a GPU would sample.
std::string final_order(const StoredTexture& texture) {
  const Channels stored = texture.encoding.channels;
  const std::string_view sampled = stored == Channels::kGray ? "r001" : natural_order(stored);
  std::string order = texture.swizzle;
  for (char& letter : order) {
    if (const size_t c = std::string_view("rgba").find(letter); c < 4) letter = sampled[c];
  }
  return order == "r001" ? "rrr1" : order;
}

Channels channels_of(std::string_view order) {
  const bool opaque = order[3] == '1';
  if (order[0] == order[1] && order[1] == order[2]) {
    return opaque ? Channels::kGray : Channels::kGrayAlpha;
  }
  if (!opaque) return Channels::kRgba;
  return order[2] == '0' ? Channels::kRedGreen : Channels::kRgb;
}

void copy_mirrored(ImageView row, uint8_t* to) {
  const size_t size = traits(row.format).block_bytes;
  for (size_t x = 0; x < row.width; ++x) {
    std::memcpy(to + x * size, row.data + (row.width - 1 - x) * size, size);
  }
}

class StoredReader final : public SurfaceReader {
 public:
  StoredReader(const File& file, FileType type, StoredTexture texture)
      : texture_(std::move(texture)) {
    for (uint32_t level = 0; level < texture_.levels.size(); ++level) {
      levels_.push_back(LevelBytes::open(file, type, texture_, level));
    }
  }

  Status describe(FileType type) {
    TexelEncoding& encoding = texture_.encoding;
    if (type == FileType::kAstc) MIPSTREAM_TRY(find_hdr_blocks());
    if (encoding.scheme == Scheme::kAstc || encoding.scheme == Scheme::kHdrAstc) {
      MIPSTREAM_ASSIGN(astc_, AstcDecoder::create(encoding, texture_.color_space));
    }
    if (texture_.alpha == AlphaKind::kUndeclared) MIPSTREAM_TRY(drop_padding_alpha());
    premultiplied_ = texture_.alpha == AlphaKind::kPremultiplied;
    order_ = final_order(texture_);
    info_ = {static_cast<uint32_t>(texture_.extent.width),
             static_cast<uint32_t>(texture_.extent.height),
             texture_.layers,
             texture_.faces,
             static_cast<uint32_t>(texture_.levels.size()),
             encoding.decoded_format(),
             channels_of(order_),
             texture_.color_space};
    const bool natural = order_ == natural_order(encoding.channels);
    if (natural && !texture_.bottom_up && !texture_.right_to_left && !premultiplied_) {
      info_.blocks = format_of_blocks(encoding);
    }
    // Bit fields come out in their natural order already.
    if (natural && !encoding.has_blocks() && texture_.palette.empty()) order_ = "rgba";
    return {};
  }

 private:
  Status read_rows(uint32_t top, MutableImageView rows) override {
    if (top == 0) MIPSTREAM_TRY(begin_surface());
    if (rows.format != info_.format) return read_blocks(top, rows);
    for (uint32_t y = 0; y < rows.height; ++y) {
      const uint32_t stored = texture_.bottom_up ? level_height() - 1 - (top + y) : top + y;
      if (stored / band_rows() != band_number_) MIPSTREAM_TRY(load_band(stored / band_rows()));
      const ImageView row = band_.view().window(0, stored % band_rows(), rows.width, 1);
      if (texture_.right_to_left) {
        copy_mirrored(row, rows.row(y));
      } else {
        std::memcpy(rows.row(y), row.data, band_.stride());
      }
    }
    return {};
  }

  uint32_t level_height() const { return texture_.level_extent(surface().level).height; }
  uint32_t band_rows() const {
    const uint32_t block_height = texture_.encoding.block_height;
    return (kLeastBandRows + block_height - 1) / block_height * block_height;
  }

  Status read_stored(uint64_t offset, std::span<uint8_t> into) {
    const uint64_t number = uint64_t{surface().layer} * texture_.faces + surface().face;
    const uint32_t level = surface().level;
    return levels_[level]->read(number * texture_.levels[level].surface_stride + offset, into);
  }

  Status begin_surface() {
    band_number_.reset();
    whole_.clear();
    const bool inflated =
        texture_.compression == Compression::kZstd || texture_.compression == Compression::kZlib;
    if (texture_.encoding.scheme != Scheme::kPvrtc && !(inflated && texture_.bottom_up)) return {};
    // In pieces, so that memory follows what the file really holds.
    for (const uint64_t size = texture_.surface_bytes(surface().level); whole_.size() < size;) {
      const uint64_t offset = whole_.size();
      whole_.resize(std::min(size, offset + kPieceBytes));
      MIPSTREAM_TRY(read_stored(offset, std::span(whole_).subspan(offset)));
    }
    return {};
  }

  // The rows of blocks that hold `count` rows of texels from `top`.
  Result<ByteSpan> stored_rows(uint32_t top, uint32_t count) {
    const uint64_t block_height = texture_.encoding.block_height;
    const uint64_t stride = texture_.row_bytes(surface().level);
    const uint64_t offset = top / block_height * stride;
    const uint64_t size = (count + block_height - 1) / block_height * stride;
    if (!whole_.empty()) return ByteSpan(whole_).subspan(offset, size);
    stored_.resize(size);
    MIPSTREAM_TRY(read_stored(offset, stored_));
    return ByteSpan(stored_);
  }

  Status load_band(uint32_t number) {
    const TexelEncoding& encoding = texture_.encoding;
    const uint32_t width = texture_.level_extent(surface().level).width;
    const uint32_t top = number * band_rows();
    const uint32_t count = std::min(band_rows(), level_height() - top);
    ByteSpan stored = whole_;
    if (encoding.scheme != Scheme::kPvrtc) {
      MIPSTREAM_ASSIGN(stored, stored_rows(top, count));
    }
    band_number_.reset();
    if (band_.width != width || band_.height != count) {
      band_ = Image(width, count, encoding.decoded_format());
    }
    if (encoding.scheme == Scheme::kPvrtc) {
      decode_pvrtc({width, level_height(), encoding.block_width}, stored, top,
                   band_.mutable_view());
    } else if (astc_) {
      MIPSTREAM_TRY(astc_->decode(stored, band_.mutable_view()));
    } else {
      MIPSTREAM_TRY(decode_band(texture_, stored.data(), texture_.row_bytes(surface().level),
                                band_.mutable_view()));
    }
    swizzle(order_, band_.mutable_view());
    band_number_ = number;
    return {};
  }

  Status read_blocks(uint32_t top, MutableImageView rows) {
    const size_t stride = texture_.row_bytes(surface().level);
    for (uint32_t y = 0; y < rows.height; y += 4) {
      const std::span row(rows.row(y / 4), stride);
      MIPSTREAM_TRY(read_stored((top + y) / 4 * stride, row));
      if (rows.format == Format::kBc1 && info_.channels == Channels::kRgb && has_clear_texel(row)) {
        return Error{ErrorCode::kUnsupported,
                     "its BC1 blocks use the black that other readers take as clear, so they "
                     "cannot be sent unchanged; encode its texels instead"};
      }
    }
    return {};
  }

  static bool has_clear_texel(ByteSpan bc1_blocks) {
    for (size_t at = 0; at < bc1_blocks.size(); at += 8) {
      const auto colors = load_le<std::array<uint16_t, 2>>(&bc1_blocks[at]);
      const auto selectors = load_le<uint32_t>(&bc1_blocks[at + 4]);
      if (colors[0] <= colors[1] && (selectors & selectors >> 1 & 0x55555555) != 0) return true;
    }
    return false;
  }

  Status find_hdr_blocks() {
    TexelEncoding hdr = texture_.encoding;
    hdr.scheme = Scheme::kHdrAstc;
    MIPSTREAM_ASSIGN(AstcDecoder decoder, AstcDecoder::create(hdr, ColorSpace::kLinear));
    for (uint32_t top = 0; top < level_height(); top += band_rows()) {
      MIPSTREAM_ASSIGN(const ByteSpan blocks,
                       stored_rows(top, std::min(band_rows(), level_height() - top)));
      if (!decoder.has_hdr_block(blocks)) continue;
      texture_.encoding = hdr;
      texture_.color_space = ColorSpace::kLinear;
      break;
    }
    return {};
  }

  Status drop_padding_alpha() {
    const Channels channels = texture_.encoding.channels;
    bool used = channels != Channels::kRgba && channels != Channels::kGrayAlpha;
    for (uint32_t number = 0; number * band_rows() < level_height() && !used; ++number) {
      MIPSTREAM_TRY(load_band(number));
      for_each_texel(band_.view(), [&](auto, const auto& texel) { used |= texel[3] != 0; });
    }
    if (!used) texture_.swizzle[3] = '1';
    return {};
  }

  StoredTexture texture_;
  std::string order_ = "rgba";
  // Each keeps its place, so that going through an array by layers inflates every level once.
  std::vector<std::unique_ptr<LevelBytes>> levels_;
  std::optional<AstcDecoder> astc_;
  Bytes whole_;
  Bytes stored_;
  Image band_;
  std::optional<uint32_t> band_number_;
};

}  // namespace

Result<std::unique_ptr<ImageReader>> open_stored(const File& file, FileType type,
                                                 StoredTexture texture) {
  auto reader = std::make_unique<StoredReader>(file, type, std::move(texture));
  MIPSTREAM_TRY(reader->describe(type));
  return std::unique_ptr<ImageReader>(std::move(reader));
}

}  // namespace mipstream::sources
