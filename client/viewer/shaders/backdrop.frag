#version 450

// Backdrop in scene.h.
layout(push_constant) uniform Backdrop { vec4 eye, forward, right, down; };
layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 color;

const vec3 kNight = vec3(0.035, 0.04, 0.06);
const vec3 kHorizon = vec3(0.2, 0.25, 0.36);
const vec3 kLines = vec3(0.1, 0.13, 0.19);
const float kSquare = 0.5;

void main() {
  vec3 ray = normalize(forward.xyz + clip.x * right.xyz + clip.y * down.xyz);
  float glow = 1.0 / (1.0 + (ray.y > 0.0 ? 5.0 : -14.0) * ray.y);

  float reach = eye.y / max(-ray.y, 0.001);
  vec2 squares = (eye.xz + reach * ray.xz) / kSquare;
  vec2 pixels_off_line = abs(fract(squares + 0.5) - 0.5) / max(fwidth(squares), 1e-6);
  float line = max(1.0 - min(pixels_off_line.x, pixels_off_line.y), 0.0) * exp(-0.25 * reach);

  // Half a step of noise keeps the dark gradient from banding.
  float dither = (fract(dot(gl_FragCoord.xy, vec2(0.7549, 0.5698))) - 0.5) / 255.0;
  color = vec4(mix(kNight, kHorizon, glow) + line * kLines + dither, 1.0);
}
