// Samples mipstream's textures in a GLSL 4.50 shader, and tells the client what was sampled.
//
// Before the #include, say where the buffers of mipstream_get_vulkan_buffers are bound:
//   #define MIPSTREAM_SET 0
//   #define MIPSTREAM_PAGE_TABLE_BINDING 0
//   #define MIPSTREAM_FEEDBACK_BINDING 1  // optional; needs fragmentStoresAndAtomics
// Outside a fragment shader, also define MIPSTREAM_NO_DERIVATIVES.
//
// `params`, `image` and `pool` come from mipstream_texture_state. Bind both images with a sampler
// that is linear in all three filters, addresses as `wrap_x` and `wrap_y` say, and has no
// anisotropy or LOD limit. An ordinary texture has no pool: pass its image twice. Sample a cube map
// or an array as any other; these functions are for 2D.
//
//   vec4 mipstream_sample(params, image, pool, uv, max_anisotropy)   1 is trilinear; at most 16
//   vec4 mipstream_sample_grad(params, image, pool, uv, uv_dx, uv_dy, max_anisotropy)
//   vec4 mipstream_sample_lod(params, image, pool, uv, lod)          a whole lod is bilinear
//   vec4 mipstream_sample_ordinary(image, uv, min_lod)               any sampler; fades levels in
//   float mipstream_lod(params, uv_dx, uv_dy, max_anisotropy)        the level that a pixel wants
//   uint mipstream_resident_level(params, uv, lod)                   the finest one that it gets
//   void mipstream_feedback(params, uv, max_anisotropy)
//   void mipstream_feedback_grad(params, uv, uv_dx, uv_dy, max_anisotropy, pixel)
//
// Feedback is a side effect, so add `layout(early_fragment_tests) in;` lest hidden pixels report.
#ifndef MIPSTREAM_GLSL
#define MIPSTREAM_GLSL

layout(set = MIPSTREAM_SET, binding = MIPSTREAM_PAGE_TABLE_BINDING,
       std430) readonly buffer MipstreamPageTable {
  uvec4 mipstream_pages_[];
};

// ---- Names that end in an underscore are not part of the interface ----

uint mipstream_levels_(uvec4 params) { return params.w & 255u; }
uint mipstream_first_level_(uvec4 params) { return params.w >> 8 & 255u; }
bool mipstream_is_virtual_(uvec4 params) { return (params.w >> 16 & 1u) == 1u; }
vec2 mipstream_extent_(uvec4 params, uint level) { return vec2(max(params.yz >> level, 1u)); }

uvec2 mipstream_wraps_(uvec4 params) { return uvec2(params.w >> 18, params.w >> 20) & 3u; }
// 1 on each axis that repeats.
vec2 mipstream_repeats_(uvec4 params) { return vec2(equal(mipstream_wraps_(params), uvec2(1u))); }

vec2 mipstream_wrap_(uvec4 params, vec2 uv) {
  vec2 mirrored = abs(uv - 2.0 * floor(0.5 * uv + 0.5));
  return mix(uv - floor(uv) * mipstream_repeats_(params), mirrored,
             equal(mipstream_wraps_(params), uvec2(2u)));
}

// In texels of the level, and no nearer to its edge than a texel's centre.
vec2 mipstream_position_(uvec4 params, uint level, vec2 uv) {
  vec2 extent = mipstream_extent_(params, level);
  return clamp(mipstream_wrap_(params, uv) * extent, vec2(0.5), extent - 0.5);
}

// Finds a tile's entry in the page table.
bool mipstream_find_(uvec4 params, uint level, uvec2 tile, out uint page) {
  uvec3 name = uvec3(params.x << 6 | level, tile);
  uint mixed = name.x * 0x9E3779B1u ^ name.y * 0x85EBCA77u ^ name.z * 0xC2B2AE3Du;
  uint hash = (mixed ^ mixed >> 15) * 0x2C1B3C6Du >> 16;
  uint last_slot = mipstream_pages_[0].x;
  page = 0u;
  for (uint probe = 0u; probe <= last_slot; ++probe) {
    uvec4 entry = mipstream_pages_[1u + ((hash + probe) & last_slot)];
    page = entry.w;
    if (entry.xyz == name) return true;
    if (entry.x == 0u) break;
  }
  return false;
}

bool mipstream_has_border_(uint page, ivec2 side) {
  int index = (side.y + 1) * 3 + side.x + 1;
  return index == 4 || (page >> (index > 4 ? 15 + index : 16 + index) & 1u) == 1u;
}

// `at` is in texels from the tile's corner. The filter stops short of a border that is stale.
vec4 mipstream_sample_page_(sampler2D pool, uint page, vec2 at) {
  vec2 inside = clamp(at, 0.5, 255.5);
  ivec2 side = ivec2(sign(at - inside));
  if (!mipstream_has_border_(page, ivec2(side.x, 0))) side.x = 0;
  if (!mipstream_has_border_(page, ivec2(0, side.y))) side.y = 0;
  if (!mipstream_has_border_(page, side)) side.y = 0;
  vec2 corner = vec2(page & 255u, page >> 8 & 255u) * 264.0 + 4.0;
  vec2 texel = corner + mix(at, inside, equal(side, ivec2(0)));
  return textureLod(pool, texel / vec2(textureSize(pool, 0)), 0.0);
}

// Within half a texel of an edge that repeats, the filter reaches the opposite edge. A level need
// not end on a block, so no border can hold those texels, and they are sampled in their own tiles.
vec4 mipstream_sample_tile_(uvec4 params, sampler2D pool, uint level, vec2 uv, vec2 at, uint page) {
  vec2 extent = mipstream_extent_(params, level);
  vec4 own = mipstream_sample_page_(pool, page, at - vec2(uvec2(at) >> 8 << 8));
  vec2 free = mipstream_wrap_(params, uv) * extent;
  vec2 beyond = max(max(0.5 - free, free - (extent - 0.5)), 0.0) * mipstream_repeats_(params);
  vec4 color = own;
  for (int corner = 1; corner < 4 && beyond != vec2(0.0); ++corner) {
    bvec2 opposite = bvec2(corner & 1, corner & 2);
    vec2 weights = mix(1.0 - beyond, beyond, opposite);
    vec2 there = mix(at, extent - at, opposite);
    uvec2 tile = uvec2(there) >> 8;
    if (weights.x * weights.y > 0.0 && mipstream_find_(params, level, tile, page)) {
      vec4 other = mipstream_sample_page_(pool, page, there - vec2(tile << 8));
      color += weights.x * weights.y * (other - own);
    }
  }
  return color;
}

// An anisotropic sample is the mean of `taps` trilinear ones, `spacing` apart in uv.
struct MipstreamFootprint_ {
  float lod;
  float taps;
  vec2 spacing;
};

MipstreamFootprint_ mipstream_footprint_(uvec4 params, vec2 uv_dx, vec2 uv_dy,
                                         float max_anisotropy) {
  float across = max(length(uv_dx * vec2(params.yz)), 1e-6);
  float down = max(length(uv_dy * vec2(params.yz)), 1e-6);
  float major = max(across, down);
  float ratio = clamp(major / max(min(across, down), 1.0), 1.0, clamp(max_anisotropy, 1.0, 16.0));
  // The slack keeps rounding in the derivatives from doubling the taps of a square footprint.
  float taps = ceil(ratio - 0.05);
  float lod = clamp(log2(major / ratio), 0.0, float(max(mipstream_levels_(params), 1u) - 1u));
  // In a sampler's steps, so that a zoom of exactly a half never asks for the finer level.
  lod = round(lod * 256.0) / 256.0;
  return MipstreamFootprint_(lod, taps, (across > down ? uv_dx : uv_dy) / taps);
}

// ---- Sampling ----

float mipstream_lod(uvec4 params, vec2 uv_dx, vec2 uv_dy, float max_anisotropy) {
  return mipstream_footprint_(params, uv_dx, uv_dy, max_anisotropy).lod;
}

uint mipstream_resident_level(uvec4 params, vec2 uv, float lod) {
  uint level = uint(max(lod, 0.0));
  uint page;
  for (; level < mipstream_first_level_(params); ++level) {
    uvec2 tile = uvec2(mipstream_position_(params, level, uv)) >> 8;
    if (mipstream_is_virtual_(params) && mipstream_find_(params, level, tile, page)) break;
  }
  return level;
}

// Each level takes its share, and leaves the rest to its ancestors: all of it if the tile is
// missing, and part while it fades in.
vec4 mipstream_sample_lod(uvec4 params, sampler2D image, sampler2D pool, vec2 uv, float lod) {
  lod = max(lod, 0.0);
  uint first_level = mipstream_first_level_(params);
  vec4 color = vec4(0.0);
  float rest = 1.0;
  float share = 1.0 - fract(lod);
  for (uint level = uint(lod); mipstream_is_virtual_(params) && level < first_level; ++level) {
    vec2 at = mipstream_position_(params, level, uv);
    uint page;
    if (mipstream_find_(params, level, uvec2(at) >> 8, page)) {
      if (page >> 24 != 255u) share *= float(page >> 24) / 255.0;
      color += rest * share * mipstream_sample_tile_(params, pool, level, uv, at, page);
      if (share == 1.0) return color;
      rest *= 1.0 - share;
    }
    share = 1.0;
  }
  float image_lod = max(lod - float(first_level), 0.0);
  return color + rest * textureLod(image, mipstream_wrap_(params, uv), image_lod);
}

// Each tap finds its own tile, so the width of a page's border does not limit anisotropy.
vec4 mipstream_sample_grad(uvec4 params, sampler2D image, sampler2D pool, vec2 uv, vec2 uv_dx,
                           vec2 uv_dy, float max_anisotropy) {
  MipstreamFootprint_ footprint = mipstream_footprint_(params, uv_dx, uv_dy, max_anisotropy);
  vec4 sum = vec4(0.0);
  for (float tap = 0.5; tap < footprint.taps; ++tap) {
    vec2 at = uv + (tap - 0.5 * footprint.taps) * footprint.spacing;
    sum += mipstream_sample_lod(params, image, pool, at, footprint.lod);
  }
  return sum / footprint.taps;
}

#ifndef MIPSTREAM_NO_DERIVATIVES
vec4 mipstream_sample(uvec4 params, sampler2D image, sampler2D pool, vec2 uv,
                      float max_anisotropy) {
  return mipstream_sample_grad(params, image, pool, uv, dFdx(uv), dFdy(uv), max_anisotropy);
}

vec4 mipstream_sample_ordinary(sampler2D image, vec2 uv, float min_lod) {
  float lod = textureQueryLod(image, uv).y;
  vec4 color = texture(image, uv);
  return min_lod > max(lod, 0.0) ? textureLod(image, uv, min_lod) : color;
}
#endif

// ---- Feedback ----

#ifdef MIPSTREAM_FEEDBACK_BINDING
// A hash set of the tiles seen. A slot is claimed by its tag, a hash of the tile's name.
layout(set = MIPSTREAM_SET, binding = MIPSTREAM_FEEDBACK_BINDING,
       std430) buffer MipstreamFeedback {
  uint mipstream_tags_[8192];
  uvec4 mipstream_sightings_[8192];  // texture and level, x, y, pixels
};

void mipstream_report_(uvec4 params, uint level, uvec2 tile, uint pixels) {
  uvec3 name = uvec3(params.x << 6 | level, tile);
  uint tag = 0u;
  for (int i = 0; i < 3; ++i) {
    tag = (tag ^ name[i]) * 0x9E3779B1u;
    tag = (tag ^ tag >> 15) * 0x85EBCA77u;
  }
  tag |= 1u;
  for (uint probe = 0u; probe < 32u; ++probe) {
    uint slot = ((tag >> 19) + probe * (probe + 1u) / 2u) & 8191u;
    // Nearly every pixel finds its tile here already, and needs no atomic operation.
    uint owner = mipstream_tags_[slot];
    if (owner == 0u) owner = atomicCompSwap(mipstream_tags_[slot], 0u, tag);
    if (owner == 0u) {
      mipstream_sightings_[slot].x = name.x;
      mipstream_sightings_[slot].y = name.y;
      mipstream_sightings_[slot].z = name.z;
    } else if (owner != tag) {
      continue;
    }
    if (pixels != 0u) atomicAdd(mipstream_sightings_[slot].w, pixels);
    return;
  }
}

// Reports every tile that mipstream_sample_grad would read with all of them resident.
void mipstream_feedback_grad(uvec4 params, vec2 uv, vec2 uv_dx, vec2 uv_dy, float max_anisotropy,
                             uvec2 pixel) {
  if (params.x == 0u) return;
  MipstreamFootprint_ footprint = mipstream_footprint_(params, uv_dx, uv_dy, max_anisotropy);
  // One pixel in 64 counts for the rest.
  uint pixels = (pixel & 7u) == uvec2(0u) ? 64u : 0u;
  uint finest = uint(footprint.lod);
  if (!mipstream_is_virtual_(params) || finest >= mipstream_first_level_(params)) {
    mipstream_report_(params, finest, uvec2(0u), pixels);
    return;
  }
  vec2 reach = abs(footprint.spacing) * (0.5 * footprint.taps - 0.5);
  uint coarsest = min(uint(ceil(footprint.lod)), mipstream_first_level_(params) - 1u);
  for (uint level = finest; level <= coarsest; ++level) {
    // Where it repeats, the filter's own reach is added first, since it may cross the edge.
    vec2 around = reach + 0.5 * mipstream_repeats_(params) / mipstream_extent_(params, level);
    vec2 after = 0.5 - 0.5 * mipstream_repeats_(params);
    vec2 low = mipstream_position_(params, level, uv - around);
    vec2 high = mipstream_position_(params, level, uv + around);
    uvec2 first = uvec2(min(low, high) - after) >> 8;
    uvec2 last = uvec2(ceil(max(low, high) + after - 1.0)) >> 8;
    mipstream_report_(params, level, first, pixels);
    if (last.x != first.x) mipstream_report_(params, level, uvec2(last.x, first.y), 0u);
    if (last.y != first.y) mipstream_report_(params, level, uvec2(first.x, last.y), 0u);
    if (all(notEqual(first, last))) mipstream_report_(params, level, last, 0u);
  }
}

#ifndef MIPSTREAM_NO_DERIVATIVES
void mipstream_feedback(uvec4 params, vec2 uv, float max_anisotropy) {
  vec2 uv_dx = dFdx(uv);
  vec2 uv_dy = dFdy(uv);
  // A helper invocation's atomics return anything.
  if (gl_HelperInvocation) return;
  mipstream_feedback_grad(params, uv, uv_dx, uv_dy, max_anisotropy, uvec2(gl_FragCoord.xy));
}
#endif
#endif  // MIPSTREAM_FEEDBACK_BINDING

#endif  // MIPSTREAM_GLSL
