#pragma once

#include <memory>

#include "common/core/result.h"
#include "common/files/parse/texel_encoding.h"

struct astcenc_context;

namespace mipstream::sources {

// ASTC of any 2D block size, through libastcenc. An invalid block is magenta, as on a GPU.
class AstcDecoder {
 public:
  static Result<AstcDecoder> create(const TexelEncoding& encoding, ColorSpace color_space);

  // `texels` is tightly packed, in the encoding's decoded_format().
  Status decode(ByteSpan blocks, MutableImageView texels);
  // For a decoder of Scheme::kHdrAstc.
  bool has_hdr_block(ByteSpan blocks);

 private:
  std::shared_ptr<astcenc_context> context_;
};

}  // namespace mipstream::sources
