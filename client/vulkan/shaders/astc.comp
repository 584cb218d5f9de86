#version 450
// The flag makes it thorough.
#include "block_encoder.glsl"
#include "common/blocks/realtime/astc.inc"

Block encode(Texels texels) {
  Attempt attempt = first_astc_attempt(texels, stage_flag());
  if (attempt.is_hard) return encode_hard_astc(texels, stage_flag());
  return attempt.block;
}
