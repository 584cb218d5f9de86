#version 450
#extension GL_GOOGLE_include_directive : require
#define MIPSTREAM_SET 0
#define MIPSTREAM_PAGE_TABLE_BINDING 0
#define MIPSTREAM_FEEDBACK_BINDING 1
#include <mipstream/mipstream.glsl>

#include "picture.glsl"

layout(early_fragment_tests) in;
layout(constant_id = 0) const bool kShaded = true;
layout(binding = 2) uniform sampler2D image;
layout(binding = 3) uniform sampler2D pool;
layout(location = 0) in vec2 place;  // on the quad, from 0 to 1
layout(location = 0) out vec4 color;

const float kAnisotropy = 8.0;
const uint kLevelColors[] = {
#include "level_colors.inc"
};

vec3 encode_srgb(vec3 light) {
  light = clamp(light, 0.0, 1.0);
  return mix(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, 12.92 * light,
             lessThan(light, vec3(0.0031308)));
}

vec3 over_checkerboard(vec4 texel) {
  uvec2 square = uvec2(gl_FragCoord.xy) >> 3;
  return mix(vec3(((square.x ^ square.y) & 1u) == 0u ? 0.4 : 0.6), texel.rgb, texel.a);
}

// Tints by the finest level that the pixel gets, and outlines a virtual texture's tiles.
vec3 with_overlay(vec3 shown, vec2 uv, vec2 uv_a_pixel, float lod) {
  uint level = mipstream_resident_level(picture.params, uv, lod);
  vec3 tint = unpackUnorm4x8(kLevelColors[level % kLevelColors.length()]).bgr;
  vec2 tiles = max(floor(picture.size / exp2(float(level))), 1.0) / 256.0;
  bool on_border = any(lessThan(fract(uv * tiles), uv_a_pixel * tiles));
  return mix(shown, tint, has(kVirtual) && on_border ? 1.0 : 0.4);
}

void main() {
  // Derivatives of uv itself would drown in its rounding, deep inside a huge texture.
  vec2 uv = picture.part.xy + place * picture.part.zw;
  vec2 uv_dx = dFdx(place) * picture.part.zw;
  vec2 uv_dy = dFdy(place) * picture.part.zw;
  vec2 edge_pixels = min(place, 1.0 - place) / fwidth(place);
  float anisotropy = has(kReflection) ? 1.0 : kAnisotropy;
  float lod = mipstream_lod(picture.params, uv_dx, uv_dy, anisotropy);

  if (!has(kReflection) && !gl_HelperInvocation) {
    mipstream_feedback_grad(picture.params, uv, uv_dx, uv_dy, anisotropy, uvec2(gl_FragCoord.xy));
  }
  color = vec4(0.0);
  if (!kShaded) return;

  // While an ordinary texture's new levels fade in, and in a reflection, the footprint is wider.
  float least_lod = has(kReflection) ? lod + 1.5 : picture.fade_lod;
  vec2 least = exp2(least_lod) / picture.size;
  bool widen = least_lod > lod;
  vec4 texel = mipstream_sample_grad(picture.params, image, pool, uv,
                                     widen ? vec2(least.x, 0.0) : uv_dx,
                                     widen ? vec2(0.0, least.y) : uv_dy, anisotropy);

  if (has(kMask)) texel.rgb = texel.rrr;
  vec2 slope = 2.0 * texel.rg - 1.0;
  if (has(kNormal)) texel.b = 0.5 + 0.5 * sqrt(max(1.0 - dot(slope, slope), 0.0));
  if (has(kLinearLight)) texel.rgb = encode_srgb(texel.rgb);
  color = vec4(over_checkerboard(texel), picture.opacity);
  if (has(kOverlay)) color.rgb = with_overlay(color.rgb, uv, abs(uv_dx) + abs(uv_dy), lod);
  if (has(kReflection)) color.a *= 0.35 * pow(clamp(place.y, 0.0, 1.0), 3.0);
  if (has(kSoftEdges)) color.a *= clamp(min(edge_pixels.x, edge_pixels.y), 0.0, 1.0);
}
