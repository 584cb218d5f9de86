// Each role's mips and errors, and the ways to a role, through the libraries.
#include <cmath>
#include <random>

#include "common/core/normals.h"
#include "common/metrics/ssim.h"
#include "common/mips/downsample.h"
#include "common/mips/transfer.h"
#include "server/transcode/encode.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"

namespace mipstream::transcode {
namespace {

using test::value_of;
using Values = std::array<float, 4>;

constexpr std::array kDepths = {Format::kRgba8, Format::kRgba16, Format::kRgba16f};
constexpr std::array kRoles = {Role::kColor, Role::kNormal, Role::kData, Role::kMask};

Image painted(uint32_t width, uint32_t height, Format format,
              const std::function<Values(uint32_t x, uint32_t y)>& paint) {
  Image image(width, height, format);
  uint32_t next = 0;
  change_texels(image.mutable_view(), [&]<typename Samples>(Samples, auto& texel) {
    const Values values = paint(next % width, next / width);
    for (int channel = 0; channel < 4; ++channel)
      texel[channel] = Samples::sample_of(values[channel]);
    ++next;
  });
  return image;
}

Image row_of(Format format, const std::vector<Values>& texels) {
  return painted(texels.size(), 1, format, [&](uint32_t x, uint32_t) { return texels[x]; });
}

Image random_image(uint32_t width, uint32_t height, Format format) {
  std::mt19937 random(width);
  const auto next = [&] { return static_cast<float>(random() % 1000) / 999; };
  return painted(width, height, format, [&](uint32_t, uint32_t) {
    return Values{next(), next(), next(), next()};
  });
}

std::vector<Values> values_of(const Image& image) {
  std::vector<Values> all;
  for_each_texel(image.view(), [&]<typename Samples>(Samples, const auto& texel) {
    all.push_back({Samples::value_of(texel[0]), Samples::value_of(texel[1]),
                   Samples::value_of(texel[2]), Samples::value_of(texel[3])});
  });
  return all;
}

Image flipped(Image image) {
  const MutableImageView view = image.mutable_view();
  for (uint32_t y = 0; y < view.height / 2; ++y) {
    std::swap_ranges(view.row(y), view.row(y + 1), view.row(view.height - 1 - y));
  }
  return image;
}

std::vector<Image> chain_of(const TileSource& source) {
  const Pyramid pyramid = source.facts().pyramid();
  std::vector<Image> levels;
  Bytes buffer;
  for (uint32_t level = 0; level < pyramid.levels(); ++level) {
    const Extent size = pyramid.extent(level);
    Image& image = levels.emplace_back(size.width, size.height, source.facts().format);
    for (TileId tile = {.level = level}; pyramid.contains(tile); tile.x = 0, ++tile.y) {
      for (; pyramid.contains(tile); ++tile.x) {
        const TileRect rect = pyramid.rect(tile);
        copy_image(value_of(source.tile(tile, buffer)),
                   image.mutable_view().window(rect.x, rect.y, rect.width, rect.height));
      }
    }
  }
  return levels;
}

std::unique_ptr<TileSource> loaded(const Image& image, const Meaning& meaning,
                                   Precision precision = Precision::kFullDepth) {
  return value_of(load_source(image.view(), {.meaning = meaning, .precision = precision}));
}

TEST(Filters, ACheckerIs188AsColourAnd128AsData) {
  const auto checker = [](Format format) {
    return painted(4, 4, format, [](uint32_t x, uint32_t y) {
      const auto white = static_cast<float>((x + y) % 2);
      return Values{white, white, white, 1};
    });
  };
  const auto mean = [&](Format format, MipFilter filter) {
    return values_of(mip_chain(checker(format), filter).back())[0][0];
  };
  EXPECT_EQ(std::lround(255 * mean(Format::kRgba8, {})), 188);
  EXPECT_EQ(std::lround(65535 * mean(Format::kRgba16, {})), 48192);
  EXPECT_EQ(mean(Format::kRgba16f, {}), 0.5F);
  for (const MipFilter plain : {MipFilter{Role::kData}, {Role::kMask}, {Role::kColor, false}}) {
    EXPECT_EQ(std::lround(255 * mean(Format::kRgba8, plain)), 128);
    EXPECT_EQ(std::lround(65535 * mean(Format::kRgba16, plain)), 32768);
    EXPECT_EQ(mean(Format::kRgba16f, plain), 0.5F);
  }
}

TEST(Filters, AFlatImageStaysItselfAtEveryDepth) {
  for (const Format format : kDepths) {
    for (const Role role : {Role::kColor, Role::kData}) {
      for (const float alpha : {0.0F, 0.37F, 1.0F}) {
        const Image flat = painted(23, 6, format, [&](uint32_t, uint32_t) {
          return Values{0.502F, 0.003F, 1, alpha};
        });
        for (const Image& level : mip_chain(flat, {role})) {
          ASSERT_TRUE(level == Image(flat.view().window(0, 0, level.width, level.height)));
        }
      }
    }
  }
}

TEST(Filters, The16BitCurveFollowsTheFormulaAndLosesNoCode) {
  const Srgb16& curve = Srgb16::tables();
  for (uint32_t code = 0; code < 65536; ++code) {
    const double coded = code / 65535.0;
    const double linear = coded <= 0.04045 ? coded / 12.92 : std::pow((coded + 0.055) / 1.055, 2.4);
    ASSERT_NEAR(curve.value_of(code), linear, 1e-7);
    ASSERT_EQ(curve.sample_of(curve.value_of(code)), code);
  }
}

TEST(Filters, AlphaWeighsColourButNotData) {
  for (const Format format : kDepths) {
    const Image edge = row_of(format, {{0.8F, 0.2F, 0, 1}, {0, 1, 1, 0}});
    const Values colour = values_of(downsample(edge.view()))[0];
    const Values data = values_of(downsample(edge.view(), {Role::kData}))[0];
    for (int channel = 0; channel < 4; ++channel) {
      EXPECT_NEAR(colour[channel], (Values{0.8F, 0.2F, 0, 0.5F}[channel]), 0.003);
      EXPECT_NEAR(data[channel], (Values{0.4F, 0.6F, 0.5F, 0.5F}[channel]), 0.003);
    }
  }
}

TEST(Filters, DataKeepsItsMeanDownTheChain) {
  for (const uint32_t side : {256, 255}) {
    const Image noise = test::noise(side, side);
    const auto mean = [](const Image& image) {
      double sum = 0;
      for (const uint8_t byte : image.bytes) sum += byte;
      return sum / static_cast<double>(image.bytes.size());
    };
    EXPECT_NEAR(mean(mip_chain(noise, {Role::kData})[4]), mean(noise), 0.1);
  }
}

TEST(Filters, NormalsComeOutAtUnitLength) {
  for (const Format format : kDepths) {
    // (0.8, 0, 0.6) and (0, 0.8, 0.6), with Z stored and without.
    for (const float z : {0.8F, 0.0F}) {
      const Image pair = row_of(format, {{0.9F, 0.5F, z, 1}, {0.5F, 0.9F, z, 1}});
      const Values mean = values_of(downsample(pair.view(), {Role::kNormal}))[0];
      EXPECT_NEAR(2 * mean[0] - 1, 0.4851, 0.012);
      EXPECT_NEAR(2 * mean[1] - 1, 0.4851, 0.012);
      EXPECT_NEAR(2 * mean[2] - 1, 0.7276, 0.012);
    }
    const Image opposed = row_of(format, {{1, 0.5F, 0.5F, 1}, {0, 0.5F, 0.5F, 1}});
    EXPECT_EQ(values_of(downsample(opposed.view(), {Role::kNormal}))[0][2], 1);
  }
}

TEST(Filters, HalvesThatAreNotFiniteDoNotSpread) {
  Image pair(2, 1, Format::kRgba16f);
  const std::array<uint16_t, 8> halves = {0x7E00,   0x7C00, 0xBC00, kHalfOne,
                                          kHalfOne, 0x7C00, 0,      kHalfOne};
  store_le(pair.bytes.data(), halves);
  EXPECT_EQ(load_le<HalfSamples::Texel>(downsample(pair.view()).bytes.data()),
            (HalfSamples::Texel{0x3800, 0x7BFF, 0xB800, kHalfOne}));
}

TEST(Chains, StreamingGivesTheSameMipsInMemoryOnDiskAndFlipped) {
  for (const Format format : kDepths) {
    for (const Role role : kRoles) {
      for (const Extent size : {Extent{1, 1}, {3, 5}, {259, 6}, {7, 581}}) {
        const Image image = random_image(size.width, size.height, format);
        // A mask's values would be taken from alpha.
        const std::vector<Image> expected = chain_of(*loaded(image, {role}, Precision::kExact));
        EXPECT_TRUE(role == Role::kMask || expected == mip_chain(image, {role}));
        std::vector<Image> turned =
            chain_of(*value_of(load_source(image.view(), {.meaning = {.role = role, .flip_y = true},
                                                          .precision = Precision::kExact,
                                                          .max_memory_bytes = 0})));
        for (Image& level : turned) level = flipped(level);
        EXPECT_TRUE(turned == expected);
      }
    }
  }
}

TEST(Chains, CutOutsKeepTheirCoverage) {
  for (const Format format : kDepths) {
    std::mt19937 random(1);
    const Image grass = painted(300, 260, format, [&](uint32_t x, uint32_t) {
      const bool blade = x > 40 && random() % 100 < 20 + x / 10;
      return Values{0, 1, 0, x >= 250 ? 1 : blade ? 0.8F + random() % 200 / 1000.0F : 0};
    });
    for (const Role role : {Role::kColor, Role::kMask}) {
      const int channel = role == Role::kMask ? 0 : 3;
      const auto coverage = [&](const Image& level) {
        double passing = 0;
        for (const Values& texel : values_of(level)) passing += texel[channel] >= 0.7F ? 1 : 0;
        return passing / level.width / level.height;
      };
      const std::vector<Image> plain = chain_of(*loaded(grass, {role}));
      const std::vector<Image> kept =
          chain_of(*loaded(grass, {.role = role, .alpha_cutoff = 0.7F}));
      EXPECT_TRUE(kept[0] == plain[0]);
      EXPECT_LT(coverage(plain[3]), coverage(plain[0]) / 2);
      for (uint32_t level = 1; level <= 4; ++level) {
        EXPECT_NEAR(coverage(kept[level]), coverage(kept[0]), 0.02) << level;
        EXPECT_EQ(values_of(kept[level]).front()[channel], 0);
        EXPECT_EQ(values_of(kept[level]).back()[channel], 1);
      }
    }
  }
}

TEST(Chains, AMaskIsFoundInWhicheverChannelHoldsIt) {
  const auto read = [](const std::vector<Values>& texels) {
    return chain_of(*loaded(row_of(Format::kRgba8, texels), {Role::kMask}))[0].bytes;
  };
  const Bytes expected = {0, 0, 0, 255, 51, 51, 51, 255, 255, 255, 255, 255};
  EXPECT_EQ(read({{0, 0, 0, 0}, {1, 1, 1, 0.2F}, {1, 1, 1, 1}}), expected) << "white glyphs";
  EXPECT_EQ(read({{1, 1, 1, 0}, {0, 0, 0, 0.2F}, {0, 0, 0, 1}}), expected) << "black glyphs";
  EXPECT_EQ(read({{0, 0, 0, 0}, {0.2F, 0.2F, 0.2F, 0.2F}, {1, 1, 1, 1}}), expected);
  EXPECT_EQ(read({{0, 1, 0, 1}, {0.2F, 0, 1, 0.99F}, {1, 0, 0, 1}}), expected) << "stray alpha";
}

TEST(Chains, AGuessGivesWayWhereItWouldLoseChannels) {
  const auto role = [](const Image& image, Role guess, Precision precision = Precision::kSuited) {
    return loaded(image, {guess, RoleOrigin::kFileName}, precision)->facts().role;
  };
  const Image glyph = row_of(Format::kRgba8, {{1, 1, 1, 0}, {1, 1, 1, 1}});
  EXPECT_EQ(role(glyph, Role::kMask), Role::kMask);
  EXPECT_EQ(role(glyph, Role::kMask, Precision::kExact), Role::kData);
  EXPECT_EQ(role(test::scene(40, 40), Role::kMask), Role::kData);
  EXPECT_EQ(role(glyph, Role::kNormal), Role::kColor);
  EXPECT_EQ(role(row_of(Format::kRgba8, {{0.5F, 0.5F, 1, 0}}), Role::kNormal), Role::kNormal);
}

TEST(Chains, LossyNormalsStartAtUnitLength) {
  // (0.75, 0, 1), as some bakers write it, points where (0.6, 0, 0.8) does.
  const Image baked = row_of(Format::kRgba16, {{0.875F, 0.5F, 1, 1}});
  EXPECT_NEAR(values_of(chain_of(*loaded(baked, {Role::kNormal}))[0])[0][0], 0.8, 1e-4);
  EXPECT_TRUE(chain_of(*loaded(baked, {Role::kNormal}, Precision::kExact))[0] == baked);
}

TEST(Meaning, CustomaryNamesGiveRoles) {
  const std::vector<std::pair<std::optional<Role>, std::vector<std::string>>> cases = {
      {Role::kNormal,
       {"wall_normal.png", "a/T_Wall_N.TGA", "rock_nor_gl_4k.exr", "Bricks_2K-PNG_NormalDX.png",
        "Helmet_normal3.png", "skin_normal.1001.tif", "normal_panel.png", "normal.png", "01_n.png",
        "стена n.png", "wall_normal_map.png"}},
      {Role::kData, {"wall_orm.png", "H_occlusionRoughnessMetallic3.png", "orm_helmet_3.png"}},
      {Role::kMask, {"wall_ao.jpg", "wall_Roughness.png", "mask_font.png", "land_height.png"}},
      {Role::kColor, {"normal_wall_albedo.png", "albedo_rock_height_in_alpha.png"}},
      {std::nullopt,
       {"n.png", "abnormal.png", "storm.png", "wall_n/photo.png", "rough_sea.jpg", "dem_n45.tif",
        "a_normal_day.png", "kodim01.png", "2.1.02.tiff", "model.glb/images/0", "", "_.png"}}};
  for (const auto& [role, names] : cases) {
    for (const std::string& name : names) EXPECT_EQ(role_from_name(name), role) << name;
  }
}

TEST(Meaning, PatternsMatchNamesAndFolders) {
  for (const char* pattern :
       {"*.png", "ui/**", "**/icons/*", "/UI/*/?.png", "**/ui/**/é.*", "**"}) {
    EXPECT_TRUE(matches_pattern(pattern, "ui/icons/é.PNG")) << pattern;
  }
  for (const char* pattern : {"ui/*", "icons/*", "**/cons/*", "??.png", "ui?icons/*", "*.pn", ""}) {
    EXPECT_FALSE(matches_pattern(pattern, "ui/icons/é.PNG")) << pattern;
  }
  EXPECT_TRUE(matches_pattern("É?.png", "e\u0301e\u0301.png")) << "as macOS spells its names";
  EXPECT_TRUE(matches_pattern("*.png", "not UTF-8 \xE8.PNG"));
  EXPECT_FALSE(matches_pattern("*a*a*a*a*a*a*a*a*a*a*a*b", std::string(4000, 'a')));
}

TEST(Meaning, TheStrongerSourceDecidesEachSetting) {
  const std::vector<Rule> rules = {
      {"*", {.role = Role::kData, .role_origin = RoleOrigin::kRule, .wrap_x = Wrap::kMirror}},
      {"*_n.png", {.role = Role::kMask, .role_origin = RoleOrigin::kRule}}};
  const sources::MaterialUse material = {Role::kColor, Wrap::kRepeat, Wrap::kRepeat, 0.25F};
  const auto role = [](const Meaning& meaning) {
    return std::pair(*meaning.role, meaning.role_origin);
  };
  EXPECT_EQ(role(infer_meaning({Role::kData, RoleOrigin::kFlag}, rules, material, "a_n.png")),
            std::pair(Role::kData, RoleOrigin::kFlag));
  const Meaning ruled = infer_meaning({}, rules, material, "a_n.png");
  EXPECT_EQ(role(ruled), std::pair(Role::kMask, RoleOrigin::kRule));
  EXPECT_EQ(std::tuple(ruled.wrap_x, ruled.wrap_y, ruled.alpha_cutoff),
            std::tuple(Wrap::kMirror, Wrap::kRepeat, 0.25F));
  EXPECT_EQ(role(infer_meaning({}, {}, material, "a_n.png")),
            std::pair(Role::kColor, RoleOrigin::kMaterial));
  EXPECT_EQ(role(infer_meaning({}, {}, {}, "a_n.png")),
            std::pair(Role::kNormal, RoleOrigin::kFileName));
}

TEST(Metrics, EachGivesItsWorkedValue) {
  const auto error = [](Metric metric, Format format, Values a, Values b) {
    return measure_error(metric, row_of(format, {a}).view(), row_of(format, {b}).view());
  };
  for (const Format format : {Format::kRgba8, Format::kRgba16}) {
    const auto psnr = [&](Metric metric) {
      return error(metric, format, {0.2F, 0.4F, 0, 0}, {0.4F, 0, 0, 0}).psnr(metric);
    };
    EXPECT_NEAR(psnr(Metric::kRgb), -10 * std::log10(0.2 / 3), 1e-4);
    EXPECT_NEAR(psnr(Metric::kRed), -20 * std::log10(0.2), 1e-4);
    EXPECT_NEAR(psnr(Metric::kWorstChannel), -20 * std::log10(0.4), 1e-4);
    EXPECT_EQ(psnr(Metric::kPremultiplied), HUGE_VAL);
  }
  EXPECT_NEAR(
      error(Metric::kNormal, Format::kRgba16, {0.5F, 0.5F, 1}, {0.75F, 0.5F, 0.1F}).mean_degrees(),
      30, 0.01);
  EXPECT_NEAR(error(Metric::kLogRgb, Format::kRgba16f, {1000, 0.25F, -1}, {1984, 0.25F, 0})
                  .psnr(Metric::kLogRgb),
              -10 * std::log10(std::pow(std::log2(1.984), 2) / 3), 1e-3);
}

TEST(Metrics, SsimOfFlatImagesIsTheirLuminanceTerm) {
  for (const uint32_t side : {1, 5, 30}) {
    const auto flat = [&](float grey) {
      return painted(side, 12, Format::kRgba8, [&](uint32_t, uint32_t) {
        return Values{grey, grey, grey, 1};
      });
    };
    EXPECT_NEAR(ssim(Metric::kRgb, flat(0.2F).view(), flat(0.4F).view()), 0.1601 / 0.2001, 1e-6);
  }
  const Image noise = test::noise(80, 80, 1);
  EXPECT_NEAR(ssim(Metric::kRgb, noise.view(), noise.view()), 1, 1e-9);
  EXPECT_NEAR(ssim(Metric::kRgb, noise.view(), test::noise(80, 80, 2).view()), 0, 0.05);
}

}  // namespace
}  // namespace mipstream::transcode
