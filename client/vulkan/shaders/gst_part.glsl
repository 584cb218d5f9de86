// The header of a GST part, and where its symbols lie in the work area. After job.glsl; this
// follows proto/gst.md.

const uint kBc1 = 0u;
const uint kBc4 = 1u;
const uint kEtc1 = 2u;

const uint kDictionary = 0u;
const uint kHaar8 = 2u;
const uint kExact = 3u;

// The codec's tables, as gst_tables() in gst_codec.cpp lays them out.
const uint kBandScales = 0u;  // by plane, level and band
const uint kSpreadScales = kBandScales + 3u * 6u * 3u;
const uint kHaarWeights = kSpreadScales + 3u;
const uint kPatterns = kHaarWeights + 4u * 16u;
const uint kEntropySlots = kPatterns + 128u * 256u;

// A part's work area is a row of arrays, with a word for each block. Later stages write their
// results over symbols that they have used up.
const uint kGains = 0u;      // two to a word; or endpoint links, and then the endpoints
const uint kTilts = 1u;      // or whether the low endpoint comes first
const uint kSelectors = 2u;  // pattern symbols, and then the selectors' upper bits
const uint kFineBits = 3u;   // sums of gains, and then BC4's lowest selector bits
const uint kPlanes = 4u;     // three of details, and then of means; or of residuals
const uint kSixteens = 7u;   // eight
const uint kArrays = 15u;

const ivec2 kNew = ivec2(-1, 0);
const ivec2 kAsEndpoints = ivec2(-1, 1);
const ivec2 kAsAbove = ivec2(-1, 2);
const ivec2 kNewSwapped = ivec2(-1, 3);

struct Part {
  uint kind;
  uint mode;
  uint variant;
  uint planes;
  uvec2 size;   // in blocks
  uint header;  // the byte at which it starts
  uint work;
  uint array_words;
};
Part part;

// BC3 and BC5 have two.
uint part_count() { return mix(1u, 2u, job.format == 2u || job.format == 4u); }

uint kind_of(uint index) {
  bool color = job.format == 1u || (job.format == 2u && index == 1u);
  return mix(mix(kBc4, kBc1, color), kEtc1, job.format == 6u);
}

uint header_end(uint index, uint start) {
  uint lossy_bytes = mix(mix(17u, 15u, kind_of(index) == kEtc1), 7u, kind_of(index) == kBc4);
  return start + mix(lossy_bytes, 1u, (payload_byte(start) & 3u) == kExact);
}

// Any bytes give a part that is safe to decode.
void load_part(uint index) {
  part.header = mix(0u, header_end(0u, 0u), index == 1u);
  uint first = payload_byte(part.header);
  part.kind = kind_of(index);
  part.mode = first & 3u;
  part.variant = first >> 2 & 3u;
  part.planes = mix(3u, 1u, part.kind == kBc4);
  uvec2 blocks = (uvec2(job.width, job.height) + 3u) / 4u;
  uint even_columns = (blocks.x + 1u) & ~1u;
  part.size = uvec2(mix(even_columns, blocks.x, part.mode == kExact), blocks.y);
  part.array_words = even_columns * blocks.y + 64u;
  part.work = job.work + index * kArrays * part.array_words;
}

int part_step() { return int(payload_u16(part.header + 1u)); }
int plane_base(uint plane) { return int(payload_u16(part.header + 3u + 4u * plane) << 16) >> 16; }
int detail_bias(uint plane, uint level) {
  return int(payload_u16(part.header + 5u + 4u * plane) >> 4u * min(level, 2u) & 15u);
}
int tilt_bias() { return mix(0, int(payload_byte(part.header + 10u) >> 4), part.kind == kBc1); }

uint place(uint array, uint index) { return part.work + array * part.array_words + index; }
ivec2 pair_at(uint array, uint index) {
  uint word = scratch[place(array, index)];
  return ivec2(word << 16, word) >> 16;
}
// Of an array with two values to a word.
int value_at(uint array, uint index) {
  return bitfieldExtract(int(scratch[place(array, index / 2u)]), int(index % 2u * 16u), 16);
}
int gain_at(uint block) { return clamp(value_at(kGains, block), 0, 255); }

uint wavelet_levels() { return uint(findMSB(max(part.size.x, part.size.y) - 1u) + 1); }
// The size of the plane that a level makes. Its bands have the size of the next.
uvec2 plane_size(uint level) { return (part.size + (1u << level) - 1u) >> level; }
uint band_pairs(uint level) {
  uvec2 size = plane_size(level + 1u);
  return (size.x * size.y + 1u) / 2u;
}
// Of one band of each finer level.
uint pairs_before(uint level) {
  uint pairs = 0u;
  [[unroll]] for (uint finer = 0u; finer < 5u; ++finer) pairs +=
      mix(0u, band_pairs(finer), finer < level);
  return pairs;
}
