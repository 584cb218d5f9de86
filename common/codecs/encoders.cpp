#include "common/codecs/encoders.h"

#include "common/gst/encoder/encoder.h"
#include "common/wavelet/encoder.h"

namespace mipstream {

Result<std::unique_ptr<TileEncoder>> make_tile_encoder(const EncodeSettings& settings) {
  if (settings.codec == Codec::kWavelet) return wavelet::make_encoder(settings);
  if (settings.codec == Codec::kGst) return gst::make_encoder(settings);
  return Error{ErrorCode::kUnsupported, "this build has no encoder for that codec"};
}

}  // namespace mipstream
