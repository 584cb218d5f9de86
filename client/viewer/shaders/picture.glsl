// PictureConstants in painter.cpp.
layout(push_constant) uniform Picture {
  vec4 corners[4];
  vec4 part;
  uvec4 params;
  vec2 size;
  float fade_lod;
  float opacity;
  uint flags;
} picture;

const uint kLinearLight = 1u;
const uint kMask = 2u;
const uint kNormal = 4u;
const uint kVirtual = 8u;
const uint kReflection = 16u;
const uint kOverlay = 32u;
const uint kSoftEdges = 64u;

bool has(uint flag) { return (picture.flags & flag) != 0u; }
