#version 450
#include "block_encoder.glsl"
#include "common/blocks/bc7/kernel/kernel.inc"

Block encode(Texels texels) {
  Attempt attempt = first_attempt(texels);
  if (attempt.is_hard) return encode_hard(texels);
  return attempt.block;
}
