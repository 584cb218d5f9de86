#version 450
#include "block_encoder.glsl"
#include "common/blocks/bc7/kernel/kernel.inc"

Block encode(Texels texels) { return encode_fine(texels); }
