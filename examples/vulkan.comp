#version 450
#extension GL_GOOGLE_include_directive : require
#define MIPSTREAM_SET 0
#define MIPSTREAM_PAGE_TABLE_BINDING 0
#define MIPSTREAM_NO_DERIVATIVES
#include <mipstream/mipstream.glsl>

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 1) writeonly buffer Picture { uint pixels[]; };
layout(binding = 2) uniform sampler2D image;
layout(binding = 3) uniform sampler2D pool;
layout(push_constant) uniform Texture {
  uvec4 params;
  bool srgb;
};

void main() {
  uvec2 at = gl_GlobalInvocationID.xy;
  uint side = gl_NumWorkGroups.x * gl_WorkGroupSize.x;
  vec2 uv = (vec2(at) + 0.5) / side;
  // The same call serves ordinary and virtual textures.
  vec4 color =
      mipstream_sample_grad(params, image, pool, uv, vec2(1, 0) / side, vec2(0, 1) / side, 1.0);

  vec3 encoded = mix(1.055 * pow(color.rgb, vec3(1 / 2.4)) - 0.055, 12.92 * color.rgb,
                     lessThan(color.rgb, vec3(0.0031308)));
  pixels[at.y * side + at.x] = packUnorm4x8(vec4(srgb ? encoded : color.rgb, color.a));
}
