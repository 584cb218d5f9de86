#include <cmath>
#include <random>

#include "common/mips/downsample.h"
#include "common/wavelet/decoder.h"
#include "common/wavelet/encoder.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/simd_targets.h"

namespace mipstream::wavelet {
namespace {

using test::value_of;

constexpr EncodeSettings kLossless = {.lossless = true};

struct Coded {
  Bytes payload;
  Image decoded;
};

Coded encode(TileEncoder& encoder, const Image& source, const ParentTile& parent) {
  Image decoded(source.width, source.height, source.format);
  Bytes payload = value_of(encoder.encode(source.view(), 0, parent, decoded.mutable_view()));
  return {std::move(payload), std::move(decoded)};
}

Coded encode(const EncodeSettings& settings, const Image& source, const ParentTile& parent = {}) {
  return encode(*make_encoder(settings), source, parent);
}

Result<Image> decode(TileDecoder& decoder, ByteSpan payload, const Image& shape,
                     const ParentTile& parent) {
  Image out(shape.width, shape.height, shape.format);
  MIPSTREAM_TRY(decoder.decode(payload, parent, out.mutable_view()));
  return out;
}

// Coders are reused from case to case, so that stale scratch memory would show.
TEST(Wavelet, AllCodersAgreeOnTilesOfAnySize) {
  std::mt19937 random(1);
  std::vector<std::pair<uint32_t, uint32_t>> sizes = {{256, 256}, {1, 1},     {1, 256}, {256, 1},
                                                      {2, 2},     {255, 129}, {3, 5},   {64, 64}};
  for (int extra = 0; extra < 16; ++extra)
    sizes.emplace_back(1 + random() % 256, 1 + random() % 100);
  const auto scalar = make_decoder(DecoderKind::kScalar);
  const auto simd = make_decoder(DecoderKind::kSimd);
  for (const EncodeSettings& settings :
       {kLossless, EncodeSettings{}, {.quality = 1}, {.quality = 100}}) {
    const auto encoder = make_encoder(settings);
    for (const auto& [width, height] : sizes) {
      SCOPED_TRACE(testing::Message() << width << "×" << height << " at " << settings.quality);
      const std::array makers = {test::scene, test::scene_with_alpha, test::noise};
      const Image source = makers[random() % 3](width, height, random());
      const Image above = downsample(source.view());
      const ParentTile parent = random() % 3 == 0 ? ParentTile{} : ParentTile{above.view()};
      const Coded coded = encode(settings, source, parent);
      ASSERT_TRUE(value_of(decode(*scalar, coded.payload, source, parent)) == coded.decoded);
      ASSERT_TRUE(!settings.lossless || coded.decoded == source);
      test::on_each_simd_target([&] {
        EXPECT_TRUE(encode(*encoder, source, parent).payload == coded.payload);
        EXPECT_TRUE(value_of(decode(*simd, coded.payload, source, parent)) == coded.decoded);
      });
    }
  }
}

// A picture at 16 bits, or as halves over 16 stops, with noise in the new low bits.
Image deepened(const Image& picture, Format format) {
  if (format == Format::kRgba8) return picture;
  Image deep(picture.width, picture.height, format);
  const Image low = test::noise(picture.width, picture.height);
  for (size_t at = 0; at < picture.bytes.size(); ++at) {
    const int value = picture.bytes[at];
    const int extra = at % 4 == 3 ? 0 : low.bytes[at] % 8;
    const int half = at % 4 == 3 ? value * 0x3C00 / 255 : 0x1C00 + value * 64;
    store_le<uint16_t>(&deep.bytes[2 * at],
                       (format == Format::kRgba16 ? value * 257 : half) ^ extra);
  }
  return deep;
}

int channel(const Image& image, size_t index) {
  return image.format == Format::kRgba8 ? image.bytes[index]
                                        : load_le<uint16_t>(&image.bytes[2 * index]);
}

double rms_error(const Image& a, const Image& b, size_t which) {
  double sum = 0;
  const size_t texels = size_t{a.width} * a.height;
  for (size_t at = which; at < 4 * texels; at += 4)
    sum += std::pow(channel(a, at) - channel(b, at), 2);
  return std::sqrt(sum / texels);
}

TEST(Wavelet, AllCodersAgreeForEveryRoleAndDepth) {
  const auto scalar = make_decoder(DecoderKind::kScalar);
  const auto simd = make_decoder(DecoderKind::kSimd);
  uint32_t seed = 0;
  for (const Format format : {Format::kRgba8, Format::kRgba16, Format::kRgba16f}) {
    for (const Role role : {Role::kColor, Role::kNormal, Role::kData, Role::kMask}) {
      for (int variant = 0; variant < 6; ++variant, ++seed) {
        const EncodeSettings settings = {.role = role, .format = format, .lossless = variant >= 3};
        const Image picture = (variant % 2 == 0 ? test::scene : test::scene_with_alpha)(
            seed % 5 == 0 ? 64 : 30 + seed, 37, seed);
        Image source = deepened(picture, format);
        // Any bits at all, NaNs among them.
        if (variant % 3 == 2) source.bytes = test::noise(source.bytes.size() / 4, 1, seed).bytes;
        const Image above = deepened(downsample(picture.view()), format);
        const ParentTile parent = seed % 4 == 0 ? ParentTile{} : ParentTile{above.view()};
        SCOPED_TRACE(seed);
        const Coded coded = encode(settings, source, parent);
        ASSERT_TRUE(value_of(decode(*scalar, coded.payload, source, parent)) == coded.decoded);
        ASSERT_TRUE(!settings.lossless || coded.decoded == source);
        test::on_each_simd_target([&] {
          EXPECT_TRUE(encode(settings, source, parent).payload == coded.payload);
          EXPECT_TRUE(value_of(decode(*simd, coded.payload, source, parent)) == coded.decoded);
        });
      }
    }
  }
}

TEST(Wavelet, DeepTexelsKeepMoreThanEightBits) {
  const Image picture = test::scene(100, 100);
  const Image data = deepened(picture, Format::kRgba16);
  EXPECT_LT(rms_error(encode({.role = Role::kData}, data).decoded, data, 1), 257.0 / 4);
  // 1,024 is a stop.
  const Image light = deepened(picture, Format::kRgba16f);
  EXPECT_LT(rms_error(encode({}, light).decoded, light, 1), 1024.0 / 16);
}

TEST(Wavelet, DataChannelsDoNotBleed) {
  Image source = test::scene_with_alpha(100, 100);
  for (size_t at = 0; at < source.bytes.size(); at += 4) source.bytes[at + 1] = 77;
  const Image decoded = encode({.role = Role::kData, .quality = 30}, source).decoded;
  EXPECT_EQ(rms_error(decoded, source, 1), 0);
  // Half of the picture lies under alpha 0.
  EXPECT_LT(rms_error(decoded, source, 0), 10);
}

TEST(Wavelet, MasksAndNormalsCodeOnlyTheirPlanes) {
  const Image source = test::scene_with_alpha(50, 50);
  const Image mask = encode({.role = Role::kMask}, source).decoded;
  const Image normal = encode({.role = Role::kNormal}, source).decoded;
  EXPECT_LT(rms_error(mask, source, 0), 4);
  EXPECT_LT(rms_error(normal, source, 1), 4);
  for (size_t at = 0; at < source.bytes.size(); at += 4) {
    ASSERT_EQ(load_le<uint32_t>(&mask.bytes[at]), 0xFF000000 | 0x010101 * mask.bytes[at]);
    ASSERT_EQ(load_le<uint16_t>(&normal.bytes[at + 2]), 0xFF00);
  }
}

TEST(Wavelet, HiddenColourCostsNothingAndLeavesNoHalo) {
  Image clean = test::scene_with_alpha(128, 128);
  Image dirty = test::noise(128, 128);
  for (size_t at = 0; at < clean.bytes.size(); at += 4) {
    std::copy_n(Bytes{200, 40, 40}.begin(), 3, &clean.bytes[at]);
    if (clean.bytes[at + 3] != 0) std::copy_n(&clean.bytes[at], 3, &dirty.bytes[at]);
    dirty.bytes[at + 3] = clean.bytes[at + 3];
  }
  const Coded coded = encode({}, dirty);
  EXPECT_EQ(coded.payload, encode({}, clean).payload);
  for (size_t at = 4; at < clean.bytes.size(); at += 4) {
    const bool borders_visible = at % 512 != 0 && clean.bytes[at - 1] != 0;
    ASSERT_TRUE(!borders_visible || std::abs(coded.decoded.bytes[at] - 200) < 24) << at;
  }
}

TEST(Wavelet, ReadsItsOwnPartOfTheParentAndClampsToIt) {
  const Image above = test::scene(256, 200);
  const auto scalar = make_decoder(DecoderKind::kScalar);
  const auto simd = make_decoder(DecoderKind::kSimd);
  for (const ParentTile& parent :
       {ParentTile{above.view(), 128, 128}, ParentTile{above.view(), 256, 0}}) {
    const Image shape(parent.x == 256 ? 1 : 256, 145);
    const Image upsampled = value_of(decode(*scalar, {}, shape, parent));
    EXPECT_TRUE(value_of(decode(*simd, {}, shape, parent)) == upsampled);
    const Image halved = downsample(upsampled.view().window(0, 0, shape.width, 144));
    EXPECT_GT(rgb_psnr(halved.view(),
                       above.view().window(std::min(parent.x, 255U), parent.y, halved.width, 72)),
              48);
  }
}

TEST(Wavelet, QualityBuysFidelityWithBytes) {
  const Image source = test::scene(256, 256);
  size_t last_bytes = 0;
  double last_psnr = 20;
  for (int quality = 10; quality <= 100; quality += 10) {
    const Coded coded = encode({.quality = static_cast<float>(quality)}, source);
    const double psnr = rgb_psnr(coded.decoded.view(), source.view());
    EXPECT_GT(coded.payload.size(), last_bytes);
    EXPECT_GT(psnr, last_psnr);
    last_bytes = coded.payload.size();
    last_psnr = psnr;
  }
  EXPECT_GT(last_psnr, 48);
}

TEST(Wavelet, CalmAreasGetFinerStepsThanBusyOnes) {
  // Grey noise, faint above and strong below.
  Image source = test::noise(128, 128);
  for (size_t at = 0; at < source.bytes.size(); at += 4) {
    const int grey = 64 + source.bytes[at] / (at < source.bytes.size() / 2 ? 32 : 2);
    store_le<uint32_t>(&source.bytes[at], 0xFF000000 | 0x010101 * grey);
  }
  const auto calm_over_busy = [&](Tuning tuning) {
    const Image decoded = encode({.quality = 85, .tuning = tuning}, source).decoded;
    const auto psnr_from = [&](uint32_t y) {
      return rgb_psnr(decoded.view().window(0, y, 128, 64), source.view().window(0, y, 128, 64));
    };
    return psnr_from(0) - psnr_from(64);
  };
  EXPECT_LT(calm_over_busy(Tuning::kPsnr), 1);
  EXPECT_GT(calm_over_busy(Tuning::kVisual), 6);
}

TEST(Wavelet, AParentSavesBytesAndAnUnchangedTileCostsNothing) {
  const Image source = test::scene(256, 256);
  const Image above = encode({}, downsample(source.view())).decoded;
  EXPECT_LT(encode({}, source, {above.view()}).payload.size(),
            encode({}, source).payload.size() * 0.9);
  const Image upsampled = value_of(decode(*make_scalar_decoder(), {}, source, {above.view()}));
  EXPECT_EQ(encode({}, upsampled, {above.view()}).payload.size(), 0U);
}

TEST(Wavelet, ClearAndSolidAlphaSurviveTheLowestQuality) {
  const Image source = test::scene_with_alpha(200, 100);
  const Image decoded = encode({.quality = 1}, source).decoded;
  size_t checked = 0;
  for (size_t at = 3; at < source.bytes.size(); at += 4) {
    if (source.bytes[at] != 0 && source.bytes[at] != 255) continue;
    ASSERT_EQ(decoded.bytes[at], source.bytes[at]);
    ++checked;
  }
  EXPECT_GT(checked, 1000U);
}

TEST(Wavelet, TheHarshestPatternsDoNotOverflow) {
  for (const uint32_t period : {1, 2, 4}) {
    Image source(64, 64);
    Image opposite(32, 32);
    for (Image* image : {&source, &opposite}) {
      for (uint32_t at = 0; at < image->width * image->height; ++at) {
        const uint32_t cell = image == &source ? period : std::max(1U, period / 2);
        const bool white =
            (at % image->width / cell + at / image->width / cell + (image == &source)) % 2 == 0;
        store_le<uint32_t>(&image->bytes[4 * at], white ? 0xFFFFFFFF : 0xFF000000);
      }
    }
    EXPECT_GT(rgb_psnr(encode({}, source, {opposite.view()}).decoded.view(), source.view()), 33);
  }
}

TEST(Wavelet, EveryTruncationIsRefused) {
  const Image source = test::scene_with_alpha(40, 30);
  const Bytes whole = encode({}, source).payload;
  for (const DecoderKind kind : {DecoderKind::kScalar, DecoderKind::kSimd}) {
    const auto decoder = make_decoder(kind);
    for (size_t size = 1; size < whole.size(); ++size) {
      ASSERT_FALSE(decode(*decoder, Bytes(whole.begin(), whole.begin() + size), source, {}).ok())
          << size;
    }
  }
}

// Damage to a step still decodes, to wild values: those must wrap alike too.
TEST(Wavelet, DecodersAgreeOnDamagedPayloads) {
  std::mt19937 random(2);
  const auto scalar = make_decoder(DecoderKind::kScalar);
  const auto simd = make_decoder(DecoderKind::kSimd);
  int accepted = 0;
  int refused = 0;
  for (const uint32_t side : {7, 50, 150}) {
    const Image source = test::scene_with_alpha(side, side / 2 + 1);
    const Bytes whole = encode({.quality = 90}, source).payload;
    for (int round = 0; round < 300; ++round) {
      Bytes damaged = whole;
      damaged[random() % std::min<size_t>(whole.size(), round % 2 == 0 ? 16 : SIZE_MAX)] = random();
      const Result<Image> expected = decode(*scalar, damaged, source, {});
      const Result<Image> found = decode(*simd, damaged, source, {});
      ASSERT_EQ(found.ok(), expected.ok());
      ASSERT_TRUE(!found.ok() || *found == *expected);
      ++(found.ok() ? accepted : refused);
    }
  }
  EXPECT_GT(accepted, 50);
  EXPECT_GT(refused, 300);
}

TEST(Wavelet, PlanesOfALaterVersionAreRefusedAsSuch) {
  const Result<Image> decoded =
      decode(*make_decoder(DecoderKind::kSimd), Bytes{0x26, 0}, Image(4, 4), {});
  ASSERT_FALSE(decoded.ok());
  EXPECT_EQ(decoded.error().code, ErrorCode::kUnsupported);
}

}  // namespace
}  // namespace mipstream::wavelet
