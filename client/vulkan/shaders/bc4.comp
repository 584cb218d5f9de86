#version 450
// BC4 and BC5.
#include "block_encoder.glsl"
#include "common/blocks/realtime/bc4.inc"

Block encode(Texels texels) {
  Block red = encode_bc4(texels);
  if (has_short_blocks()) return red;
  return joined(red, encode_bc4_channel(texels, 1));
}
