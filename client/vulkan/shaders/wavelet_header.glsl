// The header of a wavelet payload. It refuses what wavelet::read_header() refuses.
#include "wavelet_layout.glsl"

struct Header {
  uint verdict;  // 0 if the rest is valid
  Planes planes;
  uvec4 steps;
  uvec4 modes_at;  // 0 for a plane that is not coded
  bool has_stream;
  uint end;
};

bool is_exact(Planes planes, uint plane) {
  return plane == 3u ? planes.exact_alpha : planes.exact_color;
}

bool has_gains() { return (payload_byte(0u) & 64u) != 0u; }

uint band_mode(Header header, uint plane, uint band) {
  uint at = header.modes_at[plane];
  return at == 0u ? 0u : payload_byte(at + band / 2u) >> band % 2u * 4u & 15u;
}

Header read_header(uint bands) {
  Header header = Header(0u, read_planes(), uvec4(0u), uvec4(0u), false, 2u);
  if (job.payload_bytes == 0u) return header;
  uint kind = payload_byte(0u);
  uint flags = payload_byte(1u);
  Planes planes = header.planes;
  uint depth = kind >> 4 & 3u;
  if (kind >= 128u || planes.transform == 3u || depth == 2u) {
    header.verdict = kUnsupported;
    return header;
  }
  uint present = (1u << planes.count) - 1u;
  uint exact = present & ((planes.exact_color ? 7u : 0u) | (planes.exact_alpha ? 8u : 0u));
  bool valid = depth == texture_depth() && flags >> 4 == exact && (flags & 15u) <= present &&
               (planes.transform == kNoTransform ||
                (planes.count >= 3u && planes.exact_color == (planes.transform == kReversible)));
  if ((flags & ~(flags >> 4) & 15u) != 0u) header.end += 3u;  // the ratios

  for (uint plane = 0u; plane < 4u; ++plane) {
    if ((flags >> plane & 1u) == 1u) {
      if (!is_exact(header.planes, plane)) {
        header.steps[plane] = payload_u16(header.end);
        header.end += 2u;
      }
      header.modes_at[plane] = header.end;
      header.end += (bands + 1u) / 2u;
    }
  }
  uint all_modes = 0u;
  for (uint i = 0u; i < 4u * bands; ++i) all_modes |= band_mode(header, i % 4u, i / 4u);
  header.has_stream = all_modes != 0u;
  valid = valid && all_modes < 8u && header.end <= job.payload_bytes &&
          (header.has_stream || header.end == job.payload_bytes);
  header.verdict = valid ? 0u : kCorrupt;
  return header;
}

uint band_step(Header header, uint plane, uint level, uint orientation) {
  if (is_exact(header.planes, plane)) return 1u;
  if (level == 1u && orientation < kHH) return max(header.steps[plane], 1u);
  uint shift = level + (orientation == kLL ? 5u : orientation == kHH ? 3u : 4u);
  uint ratio = payload_byte(2u + (orientation == kLL ? 2u : min(level, 3u) - 1u));
  return max((header.steps[plane] * ratio + (1u << (shift - 1u))) >> shift, 1u);
}
