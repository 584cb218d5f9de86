#include "common/blocks/blocks.h"
#include "common/gst/decoder.h"
#include "tests/gst/payloads.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/simd_targets.h"

namespace mipstream::test {
namespace {

using gst::Modes;

constexpr std::array kModes = {Modes::kDictionary, Modes::kHaar4, Modes::kHaar8};
constexpr std::array kLosslessFormats = {Format::kBc1, Format::kBc3, Format::kBc4, Format::kBc5};

EncodeSettings lossy(Format format, float quality = 70, int effort = 4) {
  return {.codec = Codec::kGst, .format = format, .quality = quality, .effort = effort};
}

EncodeSettings lossless(Format format) {
  return {.codec = Codec::kGst, .format = format, .lossless = true};
}

Image texels_of(const GstTile& tile) {
  Image texels(tile.width, tile.height);
  EXPECT_OK(decode_blocks(value_of(decode_gst(tile)).view(), texels.mutable_view()));
  return texels;
}

// Of red, which every format keeps, and of alpha in BC3.
double fidelity(const Image& source, const GstTile& tile) {
  const Image texels = texels_of(tile);
  uint64_t error = 0;
  uint64_t samples = 0;
  for (size_t at = 0; at < source.bytes.size(); ++at) {
    if (at % 4 != 0 && (at % 4 != 3 || tile.format != Format::kBc3)) continue;
    error += (source.bytes[at] - texels.bytes[at]) * (source.bytes[at] - texels.bytes[at]);
    ++samples;
  }
  return psnr(error, samples);
}

void expect_decoders_agree(const GstTile& tile) {
  const Result<Image> expected = decode_gst(tile);
  on_each_simd_target([&] {
    const Result<Image> blocks = decode_gst(tile, DecoderKind::kSimd);
    ASSERT_EQ(blocks.ok(), expected.ok());
    EXPECT_TRUE(!blocks.ok() || *blocks == *expected)
        << traits(tile.format).name << " " << tile.width << "x" << tile.height << ", mode "
        << (tile.payload[0] & 3);
  });
}

TEST(Gst, EveryFormatModeAndSizeKeepsThePicture) {
  for (const auto& [width, height] : {std::pair(1, 1), {3, 9}, {256, 3}, {2, 255}, {101, 67}}) {
    const Image source = scene_with_alpha(width, height);
    for (const Format format : kGstFormats) {
      for (const Modes modes : kModes) {
        const GstTile tile = encode_gst(source, lossy(format, 75), modes);
        EXPECT_GT(fidelity(source, tile), 32)
            << traits(format).name << " " << width << "x" << height;
        expect_decoders_agree(tile);
      }
    }
  }
}

TEST(Gst, TheEncoderReportsWhatADecoderGets) {
  const Image source = scene_with_alpha(70, 33);
  // A window of a larger image, whose surroundings must stay.
  Image canvas(96, 48, Format::kBc3);
  const MutableImageView window = canvas.mutable_view().window(8, 4, 70, 33);
  const Bytes payload = value_of(
      value_of(gst::make_encoder(lossy(Format::kBc3)))->encode(source.view(), 0, {}, window));
  Image expected(96, 48, Format::kBc3);
  copy_image(value_of(decode_gst({Format::kBc3, 70, 33, payload})).view(),
             expected.mutable_view().window(8, 4, 70, 33));
  EXPECT_EQ(canvas, expected);
}

TEST(Gst, BytesAndFidelityRiseWithQuality) {
  const Image source = scene(128, 128);
  for (const Format format : {Format::kBc1, Format::kBc4, Format::kEtc1}) {
    size_t bytes = 0;
    double reached = 0;
    for (const float quality : {1.0F, 20.0F, 40.0F, 60.0F, 100.0F}) {
      const GstTile tile = encode_gst(source, lossy(format, quality));
      EXPECT_GT(tile.payload.size(), std::exchange(bytes, tile.payload.size())) << quality;
      EXPECT_GT(fidelity(source, tile), reached) << traits(format).name << " " << quality;
      reached = fidelity(source, tile);
    }
  }
}

TEST(Gst, TopQualityMatchesTheBlockEncoder) {
  const Image source = scene(64, 64);
  Image blocks(64, 64, Format::kBc1);
  Image texels(64, 64);
  ASSERT_OK(encode_blocks(source.view(), blocks.mutable_view()));
  ASSERT_OK(decode_blocks(blocks.view(), texels.mutable_view()));
  const GstTile tile = encode_gst(source, lossy(Format::kBc1, 100));
  EXPECT_GE(rgb_psnr(source.view(), texels_of(tile).view()),
            rgb_psnr(source.view(), texels.view()));
  EXPECT_LT(tile.payload.size(), blocks.bytes.size());
}

TEST(Gst, BytesDependOnNeitherTheCpuNorEarlierTiles) {
  const Image source = scene_with_alpha(90, 50);
  for (const EncodeSettings& settings : {lossy(Format::kBc3, 60, 0), lossy(Format::kBc1, 75, 9),
                                         lossy(Format::kEtc1), lossy(Format::kBc5, 92)}) {
    const Bytes expected = encode_gst(source, settings).payload;
    const auto encoder = value_of(gst::make_encoder(settings));
    ASSERT_OK(encoder->encode(noise(120, 64).view(), 0, {}, {}));
    on_each_simd_target(
        [&] { EXPECT_EQ(value_of(encoder->encode(source.view(), 0, {}, {})), expected); });
  }
}

TEST(Gst, ClearAndSolidBlocksKeepTheirAlpha) {
  const Image source = scene_with_alpha(256, 128);
  for (const float quality : {20.0F, 50.0F, 70.0F, 90.0F}) {
    const Image texels = texels_of(encode_gst(source, lossy(Format::kBc3, quality, 1)));
    int checked = 0;
    for (uint32_t block = 0; block < 64 * 32; ++block) {
      const auto alpha_sum = [block](const Image& image) {
        int sum = 0;
        for (uint32_t i = 0; i < 16; ++i)
          sum += image.view().row(block / 64 * 4 + i / 4)[(block % 64 * 4 + i % 4) * 4 + 3];
        return sum;
      };
      if (alpha_sum(source) % (16 * 255) != 0) continue;
      ASSERT_EQ(alpha_sum(texels), alpha_sum(source)) << "block " << block << " at " << quality;
      ++checked;
    }
    EXPECT_GT(checked, 300);
  }
}

TEST(Gst, RepeatsComeFromTheDictionary) {
  const Image stamp = noise(16, 16);
  Image tiled(128, 128);
  for (uint32_t at = 0; at < 64; ++at)
    copy_image(stamp.view(), tiled.mutable_view().window(at % 8 * 16, at / 8 * 16, 16, 16));
  const EncodeSettings settings = lossy(Format::kBc4);
  EXPECT_LT(encode_gst(tiled, settings, Modes::kDictionary).payload.size(),
            encode_gst(noise(128, 128), settings, Modes::kDictionary).payload.size() * 2 / 3);
}

TEST(Gst, LosslessKeepsAnyBlocks) {
  for (const Format format : kLosslessFormats) {
    for (const auto& [width, height] : {std::pair(1, 1), {4, 30}, {255, 130}}) {
      Image blocks(width, height, format);
      ASSERT_OK(encode_blocks(scene_with_alpha(width, height).view(), blocks.mutable_view(), 2));
      const GstTile natural = encode_gst(blocks, lossless(format));
      EXPECT_EQ(value_of(decode_gst(natural)), blocks);
      if (width > 4) {
        EXPECT_LT(natural.payload.size(), blocks.bytes.size() * 0.9);
      }
      // Random bytes reach both kinds of ramp, and a small alphabet makes repeats.
      for (const uint8_t mask : {0xFF, 0x01}) {
        blocks.bytes = noise(blocks.bytes.size() / 4, 1).bytes;
        for (uint8_t& byte : blocks.bytes) byte &= mask;
        EXPECT_EQ(value_of(decode_gst(encode_gst(blocks, lossless(format)), DecoderKind::kSimd)),
                  blocks);
      }
    }
  }
}

TEST(Gst, DecodersAgreeOnAnySymbols) {
  std::mt19937 random(1);
  for (int round = 0; round < 200; ++round) {
    const GstTile tile = random_gst_tile(random);
    ASSERT_OK(decode_gst(tile));
    expect_decoders_agree(tile);
  }
}

TEST(Gst, ADictionaryIndexOutOfRangeIsAnError) {
  std::mt19937 random(2);
  for (int round = 0; round < 80; ++round) {
    const GstTile tile = random_gst_tile(random, true);
    const Result<Image> blocks = decode_gst(tile);
    ASSERT_FALSE(blocks.ok());
    EXPECT_NE(blocks.error().message.find("dictionary index out of range"), std::string::npos);
    expect_decoders_agree(tile);
  }
}

TEST(Gst, TruncationsFailAndDamageIsHarmless) {
  const Image source = scene_with_alpha(48, 40);
  for (const GstTile& whole : {encode_gst(source, lossy(Format::kBc3), Modes::kDictionary),
                               encode_gst(source, lossy(Format::kEtc1), Modes::kHaar8),
                               encode_gst(source, lossy(Format::kBc1, 100))}) {
    for (size_t size = 0; size < whole.payload.size(); ++size) {
      GstTile tile = whole;
      tile.payload[size] ^= 1 << size % 8;
      expect_decoders_agree(tile);
      tile.payload = Bytes(whole.payload.begin(), whole.payload.begin() + size);
      EXPECT_FALSE(decode_gst(tile).ok()) << size;
      EXPECT_FALSE(decode_gst(tile, DecoderKind::kSimd).ok()) << size;
    }
  }
}

Bytes from_hex(std::string_view digits) {
  Bytes bytes;
  for (size_t at = 0; at < digits.size(); at += 2) {
    bytes.push_back(std::stoi(std::string(digits.substr(at, 2)), nullptr, 16));
  }
  return bytes;
}

// Files in the world depend on this: if it fails, the format needs a new version.
TEST(Gst, VersionZeroStillDecodes) {
  struct Frozen {
    Format format;
    std::string_view payload;
    std::string_view blocks;
  };
  // A 12×8 tile in the dictionary, Haar 4×4, Haar 8×8 and exact modes.
  constexpr auto kFrozen = std::to_array<Frozen>({
      {Format::kBc3,
       "008a00b22c2600008a00e6286800c6fbb000c402a000fe0100436f0100f6cd796e8cb36376a73122d03e687c253"
       "967927fb85cde03e9e9d8ae9aa49404340b1001a200",
       "ffda988339988339f174d16cffffffffc89a988339988339779ef16c000101018a5c988339988339989e368e55a"
       "a0000fde2c0022cc0022c1275f174aaaaaaaad4a6988339988339779e32750505050596677382399803ccb89e36"
       "9600c070dc"},
      {Format::kEtc1,
       "058a00da285700c6fbb000c402a000009de779037c6ea46cc264de03f7151b0d6070b1cb4c5c9b710dfdbfefb42"
       "3c538",
       "6898880200ff000080b0a04a000effff90c8b8029311058870a0900200ff000080b8a82600ffffff98c8b802ec8"
       "40da6"},
      {Format::kBc1,
       "028a00e6285700c6fbb000c402a000fe01009de7eb01838ea6c0c1b0de03d5018bee6c9045bed498f176d8dc62b"
       "c8f45a7a3c538",
       "f174d16cf555afaf779ef27422010101b8a6168eddba8be21275d16c000000005796127505070707d9a636968ee"
       "8dbd6"},
      {Format::kBc3,
       "03030055878a010c54790f270c190f14f7bc9b604878034d17ad1c9571c6762a37600fc6f5cd4d321be56302a0c"
       "2c2c0c9",
       "ffda988339988339f174d16cffffffffc89a988339988339779ef16c000101018a5c988339988339989e368e55a"
       "a0000fde2c0022cc0022c1275f174aaaaaaaad4a6988339988339779e32750505050596677382399803ccb89e36"
       "9600c070dc"},
  });
  for (const Frozen& frozen : kFrozen) {
    EXPECT_EQ(value_of(decode_gst({frozen.format, 12, 8, from_hex(frozen.payload)})).bytes,
              from_hex(frozen.blocks));
  }
  const gst::DecodeModel& model = gst::built_in_decode_model();
  uint32_t hash = 0;
  for (const std::span<const uint32_t> table :
       {std::span(model.patterns), model.lossy_tables.slots(), model.exact_tables.slots()}) {
    for (const uint32_t word : table) hash = hash * 31 + word;
  }
  EXPECT_EQ(hash, 0x855D11C0U);
}

template <typename Outcome>
void expect_refusal(const Outcome& outcome, std::string_view cause) {
  ASSERT_FALSE(outcome.ok()) << cause;
  EXPECT_NE(outcome.error().message.find(cause), std::string::npos) << outcome.error().message;
}

TEST(Gst, RefusalsNameTheirCause) {
  expect_refusal(gst::make_encoder(lossy(Format::kBc7)), "not bc7");
  expect_refusal(gst::make_encoder(lossy(Format::kBc1, 0)), "quality");
  expect_refusal(gst::make_encoder(lossless(Format::kEtc1)), "not ETC1");
  expect_refusal(
      value_of(gst::make_encoder(lossy(Format::kBc1)))->encode(Image(257, 4).view(), 0, {}, {}),
      "257x4");
  expect_refusal(
      value_of(gst::make_encoder(lossless(Format::kBc1)))->encode(Image(4, 4).view(), 0, {}, {}),
      "keeps the blocks");
  expect_refusal(decode_gst({Format::kRgba8, 4, 4, {}}), "not rgba8");
  expect_refusal(decode_gst({Format::kBc1, 4, 4, {0x10}}), "version 1");
}

}  // namespace
}  // namespace mipstream::test
