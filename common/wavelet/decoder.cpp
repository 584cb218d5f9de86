#include "common/wavelet/decoder.h"

namespace mipstream::wavelet {
namespace {

// A placeholder that reads raw texels.
class RawDecoder final : public TileDecoder {
  Status decode(ByteSpan payload, const ParentTile&, MutableImageView out) override {
    if (payload.size() != size_t{out.width} * out.height * 4)
      return Error{ErrorCode::kCorrupt, "wrong size"};
    copy_image({payload.data(), out.width, out.height, size_t{out.width} * 4}, out);
    return {};
  }
};

}  // namespace

std::unique_ptr<TileDecoder> make_decoder(DecoderKind) { return std::make_unique<RawDecoder>(); }

}  // namespace mipstream::wavelet
