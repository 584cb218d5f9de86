#version 450
// Calls mipstream.glsl with one query for each pixel.
#define MIPSTREAM_SET 0
#define MIPSTREAM_PAGE_TABLE_BINDING 0
#define MIPSTREAM_FEEDBACK_BINDING 1
#include <mipstream/mipstream.glsl>

struct Query {
  vec2 uv;
  vec2 uv_dx;
  vec2 uv_dy;
  float max_anisotropy;
  uint resident_level;
  vec4 color;
};

layout(binding = 2, std430) buffer Queries {
  uvec4 params;
  uint method;
  float min_lod;
  Query queries[];
};
layout(binding = 3) uniform sampler2D image;
layout(binding = 4) uniform sampler2D pool;

void main() {
  uvec2 pixel = uvec2(gl_FragCoord.xy);
  uint index = pixel.y * 256u + pixel.x;
  Query q = queries[min(index, queries.length() - 1)];
  vec2 plane = queries[0].uv_dx * gl_FragCoord.x + queries[0].uv_dy * gl_FragCoord.y;
  vec4 color;
  if (method == 1u) {
    color = mipstream_sample(params, image, pool, plane, 1.0);
    mipstream_feedback(params, plane, 1.0);
  } else if (method == 2u) {
    color = mipstream_sample_ordinary(image, plane, min_lod);
  }
  if (gl_HelperInvocation || index >= queries.length()) return;
  if (method == 0u) {
    color = mipstream_sample_grad(params, image, pool, q.uv, q.uv_dx, q.uv_dy, q.max_anisotropy);
    mipstream_feedback_grad(params, q.uv, q.uv_dx, q.uv_dy, q.max_anisotropy, pixel);
  }
  queries[index].color = color;
  queries[index].resident_level = mipstream_resident_level(
      params, q.uv, mipstream_lod(params, q.uv_dx, q.uv_dy, q.max_anisotropy));
}
