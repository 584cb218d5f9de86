// Between a texel's channels and its planes' samples: "Texels" in proto/wavelet.md. It follows
// wavelet_synthesis.glsl.

const int kMaxUnormSample = 4095;
const int kMaxHalfSample = 3967;

int opaque() { return texture_depth() == kUnorm8 ? 255 : texture_depth() == kHalf ? 0x3C00 : 0xFFFF; }

bvec4 exact_planes(Planes planes) { return bvec4(bvec3(planes.exact_color), planes.exact_alpha); }

int third(int value) { return (value + 1) * 21846 >> 16; }

ivec4 to_planes(ivec4 channels, Planes planes) {
  ivec4 lossy = 8 * channels + 4;
  if (texture_depth() == kUnorm16) lossy = channels >> 4;
  if (texture_depth() == kHalf) lossy = (clamp(wrap(channels), 0, 8 * kMaxHalfSample) + 4) >> 3;
  ivec4 s = mix(lossy, channels, exact_planes(planes));
  if (planes.transform == kOrthogonal) {
    return ivec4(third(s.r + s.g + s.b), (s.r - s.b) >> 1, third((2 * s.g - s.r - s.b) >> 1), s.a);
  }
  if (planes.transform != kReversible) return s;
  int orange = bitfieldExtract(s.r - s.b, 0, 16);
  int magenta = s.b + (orange >> 1);
  int greenness = bitfieldExtract(s.g - magenta, 0, 16);
  return ivec4(magenta + (greenness >> 1), orange, greenness, s.a);
}

ivec4 to_channels(ivec4 samples, Planes planes) {
  ivec4 s = wrap(samples);
  if (planes.transform == kOrthogonal) {
    s = wrap(ivec4(s.x - s.z + s.y, s.x + 2 * s.z, s.x - s.z - s.y, s.w));
  } else if (planes.transform == kReversible) {
    int magenta = s.x - (s.z >> 1);
    int blue = magenta - (s.y >> 1);
    s = wrap(ivec4(blue + s.y, magenta + s.z, blue, s.w));
  } else if (planes.count < 3u) {
    s.yz = planes.count == 1u ? s.xx : ivec2(s.y, 0);
  }

  ivec4 channels;
  if (texture_depth() == kUnorm8) {
    channels = clamp(mix(s >> 3, s, exact_planes(planes)), 0, 255);
  } else {
    ivec4 unorm = clamp(s, 0, kMaxUnormSample);
    ivec4 lossy = unorm << 4 | unorm >> 8;
    if (texture_depth() == kHalf) lossy = 8 * clamp(s, 0, kMaxHalfSample);
    channels = mix(lossy, s & 0xFFFF, exact_planes(planes));
  }
  return ivec4(channels.rgb, planes.count == 4u ? channels.a : opaque());
}
