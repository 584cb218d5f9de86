#include "common/wavelet/encoder.h"

namespace mipstream::wavelet {
namespace {

// A placeholder that stores raw texels.
class RawEncoder final : public TileEncoder {
  Result<Bytes> encode(ImageView source, uint32_t, const ParentTile&,
                       MutableImageView decoded) override {
    if (!decoded.empty()) copy_image(source, decoded);
    return Image(source).bytes;
  }
};

}  // namespace

std::unique_ptr<TileEncoder> make_encoder(const EncodeSettings&) {
  return std::make_unique<RawEncoder>();
}

}  // namespace mipstream::wavelet
