#include "common/codecs/decoders.h"

#include "common/gst/decoder.h"
#include "common/wavelet/decoder.h"

namespace mipstream {

Result<std::unique_ptr<TileDecoder>> make_tile_decoder(Codec codec, DecoderKind kind) {
  if (codec == Codec::kWavelet) return wavelet::make_decoder(kind);
  if (codec == Codec::kGst) return gst::make_decoder(kind);
  return Error{ErrorCode::kUnsupported, "this build has no decoder for the texture's codec"};
}

}  // namespace mipstream
