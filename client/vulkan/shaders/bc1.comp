#version 450
// BC1 and BC3.
#include "block_encoder.glsl"
#include "common/blocks/realtime/bc1.inc"
#include "common/blocks/realtime/bc4.inc"

Block encode(Texels texels) {
  Block color = encode_bc1(texels);
  if (has_short_blocks()) return color;
  return joined(encode_bc4_alpha(texels), color);
}
