#version 450
#define READS_HALVES
#include "block_encoder.glsl"
#include "common/blocks/realtime/bc6h.inc"

Block encode(Texels texels) { return encode_bc6h(texels); }
