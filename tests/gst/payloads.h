// GST payloads for tests: the encoder's, and ones that no encoder would write.
#pragma once

#include <random>

#include "common/gst/encoder/encoder.h"
#include "common/gst/encoder/modes.h"

namespace mipstream::test {

inline constexpr std::array kGstFormats = {Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5,
                                           Format::kEtc1};

struct GstTile {
  Format format;
  uint32_t width;
  uint32_t height;
  Bytes payload;
};

GstTile encode_gst(const Image& source, const EncodeSettings& settings,
                   gst::Modes modes = gst::Modes::kAll);
Result<Image> decode_gst(const GstTile& tile, DecoderKind kind = DecoderKind::kScalar);

// A well-formed stream of whatever the plans hold.
Bytes write_plans(std::span<gst::Plan> plans, uint32_t lanes);

// Any mode, header and lane count, with symbols out to the ends of their range. Links are valid,
// unless `bad_links`.
GstTile random_gst_tile(std::mt19937& random, bool bad_links = false);

}  // namespace mipstream::test
