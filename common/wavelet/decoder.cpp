// The SIMD decoder: every band into the workspace, then the inverse transform.
#include "common/wavelet/decoder.h"

#include "common/entropy/decoder.h"
#include "common/wavelet/band_walker.h"
#include "common/wavelet/synthesis.h"

namespace mipstream::wavelet {
namespace {

class SimdDecoder final : public TileDecoder {
 public:
  Status decode(ByteSpan payload, const ParentTile& parent, MutableImageView out) override {
    MIPSTREAM_ASSIGN(const Depth depth, tile_depth(out, parent));
    const TileLayout layout(out.width, out.height, !parent.texels.empty());
    MIPSTREAM_ASSIGN(const Header header, read_header(payload, layout, depth));
    workspace_.prepare(layout, header.planes);
    if (header.has_stream()) {
      MIPSTREAM_ASSIGN(stream_, entropy::open_stream(payload));
      if (header.has_gains) {
        gain_contexts(layout, batch_);
        read_batch();
        workspace_.gains.set(gains_from_symbols(layout, batch_));
      }
      for (uint32_t band = 0; band < layout.bands(); ++band) {
        for (uint32_t plane = 0; plane < header.planes; ++plane) {
          if (header.modes[plane][band] != kEmptyMode) read_band(layout, header, {plane, band});
        }
      }
      MIPSTREAM_TRY(entropy::close_stream(stream_));
    }
    for (uint32_t level = layout.levels; level >= 1; --level)
      synthesize_means(workspace_, layout, header, parent, level);
    synthesize_texels(workspace_, layout, header, out);
    return {};
  }

 private:
  void read_batch() {
    entropy::decode_simd(stream_, tables_, batch_.contexts.data(), batch_.count,
                         batch_.pairs.data());
  }

  void read_band(const TileLayout& layout, const Header& header, BandId id) {
    const Band band = layout.band(id.band);
    const uint8_t mode = header.modes[id.plane][id.band];
    const Steps steps = header.steps_by_gain(id.plane, band);
    BandWalker walker(workspace_, layout, id);
    if (has_flags(band, mode)) {
      walker.flag_contexts(mode, batch_);
      read_batch();
      walker.set_flags(walker.flags_from_symbols(batch_));
    } else {
      walker.set_flags(walker.all_flags());
    }
    for (uint32_t pass = 0; pass < kBlockHeight; ++pass) {
      walker.begin_pass(
          pass, &trained_sets()[set_of(layout, id.plane, band, mode, pass) * kSetSize], batch_);
      read_batch();
      walker.commit_pass(batch_, steps);
    }
  }

  Batch batch_;
  const entropy::DecodeTables& tables_ = decode_tables();
  entropy::Stream stream_;
  Workspace workspace_;
};

}  // namespace

Result<Depth> tile_depth(ImageView tile, const ParentTile& parent) {
  const auto is_tile = [&](ImageView view) {
    return view.format == tile.format && view.width - 1 < kTileSize && view.height - 1 < kTileSize;
  };
  const std::optional<Depth> depth = depth_of(tile.format);
  if (!depth || tile.empty() || !is_tile(tile) ||
      (!parent.texels.empty() && !is_tile(parent.texels))) {
    return Error{ErrorCode::kInvalidArgument,
                 "the wavelet codec takes rgba8, rgba16 or rgba16f tiles of 1×1 to 256×256"};
  }
  return *depth;
}

std::unique_ptr<TileDecoder> make_decoder(DecoderKind kind) {
  if (kind == DecoderKind::kScalar) return make_scalar_decoder();
  return std::make_unique<SimdDecoder>();
}

}  // namespace mipstream::wavelet
