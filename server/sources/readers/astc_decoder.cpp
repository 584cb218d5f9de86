#include "server/sources/readers/astc_decoder.h"

#include <astcenc.h>

namespace mipstream::sources {
namespace {

Status status_of(astcenc_error outcome) {
  if (outcome == ASTCENC_SUCCESS) return {};
  return Error{ErrorCode::kUnsupported,
               std::string("libastcenc failed: ") + astcenc_get_error_string(outcome)};
}

}  // namespace

Result<AstcDecoder> AstcDecoder::create(const TexelEncoding& encoding, ColorSpace color_space) {
  const astcenc_profile profile = encoding.scheme == Scheme::kHdrAstc ? ASTCENC_PRF_HDR
                                  : color_space == ColorSpace::kSrgb  ? ASTCENC_PRF_LDR_SRGB
                                                                      : ASTCENC_PRF_LDR;
  astcenc_config config;
  MIPSTREAM_TRY(
      status_of(astcenc_config_init(profile, encoding.block_width, encoding.block_height, 1,
                                    ASTCENC_PRE_FASTEST, ASTCENC_FLG_DECOMPRESS_ONLY, &config)));
  astcenc_context* context = nullptr;
  MIPSTREAM_TRY(status_of(astcenc_context_alloc(&config, 1, &context)));
  AstcDecoder decoder;
  decoder.context_.reset(context, astcenc_context_free);
  return decoder;
}

Status AstcDecoder::decode(ByteSpan blocks, MutableImageView texels) {
  void* slice = texels.data;
  astcenc_image image = {texels.width, texels.height, 1,
                         texels.format == Format::kRgba8 ? ASTCENC_TYPE_U8 : ASTCENC_TYPE_F16,
                         &slice};
  const astcenc_swizzle order = {ASTCENC_SWZ_R, ASTCENC_SWZ_G, ASTCENC_SWZ_B, ASTCENC_SWZ_A};
  MIPSTREAM_TRY(status_of(astcenc_decompress_reset(context_.get())));
  return status_of(
      astcenc_decompress_image(context_.get(), blocks.data(), blocks.size(), &image, &order, 0));
}

bool AstcDecoder::has_hdr_block(ByteSpan blocks) {
  // The library does not say which kind a block of one colour is.
  constexpr uint16_t kHdrConstant = 0x3FC;
  astcenc_block_info info;
  for (; blocks.size() >= 16; blocks = blocks.subspan(16)) {
    if ((load_le<uint16_t>(blocks.data()) & 0x3FF) == kHdrConstant) return true;
    if (astcenc_get_block_info(context_.get(), blocks.data(), &info) == ASTCENC_SUCCESS &&
        info.is_hdr_block) {
      return true;
    }
  }
  return false;
}

}  // namespace mipstream::sources
