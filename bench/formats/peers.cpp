#include "bench/formats/peers.h"

#include <astcenc.h>
#include <squish.h>

#include <memory>

namespace mipstream::bench {
namespace {

constexpr astcenc_swizzle kRgba = {ASTCENC_SWZ_R, ASTCENC_SWZ_G, ASTCENC_SWZ_B, ASTCENC_SWZ_A};

Status check(astcenc_error error) {
  if (error == ASTCENC_SUCCESS) return {};
  return Error{ErrorCode::kUnsupported,
               std::string("libastcenc: ") + astcenc_get_error_string(error)};
}

template <typename Work>
Status with_astcenc(const Image& texels, const Work& work) {
  astcenc_config config;
  MIPSTREAM_TRY(check(astcenc_config_init(ASTCENC_PRF_LDR, 4, 4, 1, ASTCENC_PRE_FAST, 0, &config)));
  astcenc_context* context = nullptr;
  MIPSTREAM_TRY(check(astcenc_context_alloc(&config, 1, &context)));
  const std::unique_ptr<astcenc_context, void (*)(astcenc_context*)> owner(context,
                                                                           astcenc_context_free);
  void* slice = const_cast<uint8_t*>(texels.bytes.data());
  astcenc_image image = {texels.width, texels.height, 1, ASTCENC_TYPE_U8, &slice};
  return check(work(context, &image));
}

}  // namespace

Status encode_with_libsquish(const Image& texels, Image& blocks) {
  const int format = blocks.format == Format::kBc1 ? squish::kDxt1 : squish::kDxt5;
  squish::CompressImage(texels.bytes.data(), texels.width, texels.height, blocks.bytes.data(),
                        format | squish::kColourClusterFit);
  return {};
}

Status encode_with_libastcenc(const Image& texels, Image& blocks) {
  return with_astcenc(texels, [&](astcenc_context* context, astcenc_image* image) {
    return astcenc_compress_image(context, image, &kRgba, blocks.bytes.data(), blocks.bytes.size(),
                                  0);
  });
}

Status decode_with_libastcenc(const Image& blocks, Image& texels) {
  return with_astcenc(texels, [&](astcenc_context* context, astcenc_image* image) {
    return astcenc_decompress_image(context, blocks.bytes.data(), blocks.bytes.size(), image,
                                    &kRgba, 0);
  });
}

}  // namespace mipstream::bench
