#version 450
#include "bc7.glsl"

Block encode(Texels texels) { return encode_fine(texels); }
