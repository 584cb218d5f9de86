#version 450
// ETC1, or with the flag ETC2, whose long blocks have alpha.
#include "block_encoder.glsl"
#include "common/blocks/realtime/eac.inc"
#include "common/blocks/realtime/etc.inc"
#include "common/blocks/realtime/etc_planar.inc"

Block encode(Texels texels) {
  Block color = encode_etc(texels, stage_flag());
  if (has_short_blocks()) return color;
  return joined(encode_eac(channel_of(texels, 3)), color);
}
