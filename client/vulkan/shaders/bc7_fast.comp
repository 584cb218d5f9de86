#version 450
#include "bc7.glsl"

Block encode(Texels texels) {
  Attempt attempt = first_attempt(texels);
  if (attempt.is_hard) return encode_hard(texels);
  return attempt.block;
}
