#version 450
// R11 and RG11.
#include "block_encoder.glsl"
#include "common/blocks/realtime/eac.inc"

Block encode(Texels texels) {
  Block red = encode_eac_r11(texels);
  if (has_short_blocks()) return red;
  return joined(red, encode_eac(channel_of(texels, 1)));
}
