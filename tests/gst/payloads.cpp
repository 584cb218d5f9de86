#include "tests/gst/payloads.h"

#include "common/gst/decoder.h"
#include "tests/support/checks.h"

namespace mipstream::test {
namespace {

using gst::Pair;

// Mostly small, as real symbols are, and now and then anything at all.
int16_t wild(std::mt19937& random) {
  const int bits = random() % 64 == 0 ? 16 : random() % 6;
  return static_cast<int16_t>(random() % (1 << bits) - (1 << bits) / 2);
}

Pair link_back(std::mt19937& random, uint32_t block, uint32_t columns) {
  if (block == 0 || random() % 3 == 0) return gst::kNew;
  return gst::link_between(block, random() % 2 == 0 ? block - 1 : random() % block, columns);
}

void randomise_links(std::mt19937& random, gst::Plan& plan) {
  const gst::Part& part = plan.part;
  gst::Symbols& symbols = plan.symbols;
  const auto is_link = [](Pair pair) {
    return pair.first < 0 && pair != gst::kNew && pair != gst::kNewSwapped;
  };
  for (uint32_t block = 0; block < part.blocks(); ++block) {
    Pair& endpoints = symbols.endpoint_links[block] = link_back(random, block, part.columns);
    Pair& pattern = symbols.patterns[block] =
        random() % 3 == 0 ? gst::pattern_symbol(random() % gst::kPatternCount)
                          : link_back(random, block, part.columns);
    if (part.mode != gst::Mode::kExact || random() % 2 == 0) continue;
    const bool below = block >= part.columns;
    endpoints = below && is_link(symbols.endpoint_links[block - part.columns]) ? gst::kAsAbove
                                                                               : gst::kNewSwapped;
    if (below && is_link(symbols.patterns[block - part.columns])) pattern = gst::kAsAbove;
    if (is_link(endpoints) && random() % 2 == 0) pattern = gst::kAsEndpoints;
  }
}

void randomise(std::mt19937& random, gst::Plan& plan) {
  gst::Part& part = plan.part;
  gst::Symbols& symbols = plan.symbols;
  part.variant = random() % 4;
  part.step = random() % (random() % 4 == 0 ? gst::kMaxStep + 1 : 300);
  part.tilt_bias = random() % 4 * 5;
  part.slopes = {static_cast<int8_t>(random()), static_cast<int8_t>(random())};
  for (uint32_t plane = 0; plane < 3; ++plane) {
    part.planes[plane].base = random() % 8 == 0 ? random() : plane == 0 ? 8000 : 0;
    for (uint8_t& bias : part.planes[plane].biases) bias = random() % 4 * 5;
    for (int16_t& detail : symbols.details[plane])
      detail = random() % 2048 == 0 ? random() : random() % 5 - 2;
  }
  for (uint32_t block = 0; block < part.blocks(); ++block) {
    symbols.gains[block] = random() % 4 == 0 ? wild(random) : random() % 8;
    symbols.tilts[block] = {wild(random), wild(random)};
    for (auto& pairs : symbols.sixteens) pairs[block] = {wild(random), wild(random)};
    for (auto& pairs : symbols.residuals) pairs[block] = {wild(random), wild(random)};
  }
  randomise_links(random, plan);
}

}  // namespace

GstTile encode_gst(const Image& source, const EncodeSettings& settings, gst::Modes modes) {
  return {settings.format, source.width, source.height,
          value_of(value_of(gst::make_encoder(settings, modes))->encode(source.view(), 0, {}, {}))};
}

Result<Image> decode_gst(const GstTile& tile, DecoderKind kind) {
  // Decoders are meant for reuse, and nothing of one tile may show in the next.
  static const std::array decoders = {gst::make_decoder(DecoderKind::kSimd),
                                      gst::make_decoder(DecoderKind::kScalar)};
  Image blocks(tile.width, tile.height, tile.format);
  MIPSTREAM_TRY(
      decoders[kind == DecoderKind::kScalar]->decode(tile.payload, {}, blocks.mutable_view()));
  return blocks;
}

Bytes write_plans(std::span<gst::Plan> plans, uint32_t lanes) {
  Bytes payload;
  entropy::Encoder stream(gst::built_in_encode_model().lossy_tables);
  for (gst::Plan& plan : plans)
    gst::write_plan(gst::built_in_encode_model(), plan, payload, stream);
  stream.finish(payload, lanes);
  return payload;
}

GstTile random_gst_tile(std::mt19937& random, bool bad_links) {
  const auto side = [&]() -> uint32_t {
    return random() % 8 == 0 ? kTileSize : 1 + random() % (random() % 2 == 0 ? 24 : kTileSize);
  };
  GstTile tile = {kGstFormats[random() % kGstFormats.size()], side(), side()};
  std::vector<gst::Plan> plans;
  for (const gst::PartKind kind : gst::parts_of(tile.format)) {
    auto mode = static_cast<gst::Mode>(random() % (kind == gst::PartKind::kEtc1 ? 3 : 4));
    if (bad_links && mode != gst::Mode::kExact) mode = gst::Mode::kDictionary;
    gst::Plan& plan = plans.emplace_back(gst::Plan{{kind, mode, tile.width, tile.height}});
    randomise(random, plan);
    if (!bad_links) continue;
    // Before the tile, ahead of the block, and off each side of the trained patterns.
    constexpr auto kBad = std::to_array<Pair>(
        {{-66, 0}, {-32768, 0}, {-1, 4}, {-2, 32767}, {128, 0}, {0, 128}, {5, -129}});
    auto& links = mode == gst::Mode::kExact && random() % 2 == 0 ? plan.symbols.endpoint_links
                                                                 : plan.symbols.patterns;
    links[random() % plan.part.blocks()] = kBad[random() % kBad.size()];
  }
  tile.payload = write_plans(plans, 1 << random() % 6);
  return tile;
}

}  // namespace mipstream::test
