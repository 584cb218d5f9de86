#version 450
// One triangle that covers the viewport's first quarter. One that was clipped would be split, and
// lavapipe's helper invocations along the split read zeros from buffers.
void main() { gl_Position = vec4(ivec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2 - 1, 0, 1); }
