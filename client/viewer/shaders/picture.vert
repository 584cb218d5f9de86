#version 450
#extension GL_GOOGLE_include_directive : require
#include "picture.glsl"

layout(location = 0) out vec2 place;

void main() {
  place = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
  gl_Position = picture.corners[gl_VertexIndex];
}
