// The format that the SDK picks for each role, and its numbers against the APIs' own headers.
#include <GL/gl.h>
#include <GL/glext.h>
#include <mipstream/mipstream.h>
#include <vulkan/vulkan_core.h>

#include <set>

#include "client/jobs/recipe.h"
#include "tests/support/checks.h"

namespace mipstream {
namespace {

using enum Format;

// What it picks as the device loses one format after the other.
std::string choices(const TextureInfo& texture) {
  std::set<Format> lost;
  std::string names;
  while (!lost.contains(kRgba8)) {
    const Format best =
        client::best_format(texture, [&](Format format) { return !lost.contains(format); });
    lost.insert(best);
    names += (names.empty() ? "" : " ") + std::string(traits(best).name);
  }
  return names;
}

TEST(FormatChoice, SuitsTheRoleAndTheDepth) {
  const std::string color = "bc7 astc etc2 bc1 etc1 rgba8";
  const std::string with_alpha = "bc7 astc etc2-rgba bc3 rgba8";
  EXPECT_EQ(choices({}), color);
  EXPECT_EQ(choices({.has_alpha = true}), with_alpha);
  EXPECT_EQ(choices({.format = kRgba16}), color);
  EXPECT_EQ(choices({.role = Role::kData}), color);
  EXPECT_EQ(choices({.role = Role::kNormal}), "bc5 eac-rg11 " + color);
  EXPECT_EQ(choices({.role = Role::kMask}), "bc4 eac-r11 " + color);
  EXPECT_EQ(choices({.role = Role::kMask, .format = kRgba16}), "r16 rgba16 bc4 eac-r11 " + color);
  EXPECT_EQ(choices({.role = Role::kData, .format = kRgba16}), "rgba16 " + color);
  EXPECT_EQ(choices({.format = kRgba16f}), "bc6h rgba16f " + color);
  EXPECT_EQ(choices({.format = kRgba16f, .has_alpha = true}), "rgba16f " + with_alpha);
  EXPECT_EQ(choices({.codec = Codec::kGst, .format = kBc5}), "bc5 eac-rg11 " + color);
}

TEST(FormatChoice, NeverPicksAnEffortThatLeavesTheGpu) {
  EXPECT_EQ(client::suitable_effort({.lossless = true}, kAstc), client::kFineEffort);
  EXPECT_EQ(client::suitable_effort({.lossless = true}, kBc5), client::kFastEffort);
}

TEST(FormatChoice, HdrColourIsSrgbOnlyInEightBits) {
  const TextureInfo sky = {.format = kRgba16f, .srgb = false};
  EXPECT_FALSE(client::is_sampled_as_srgb(sky, kBc6h));
  EXPECT_TRUE(client::is_sampled_as_srgb(sky, kBc7));
  EXPECT_FALSE(
      client::is_sampled_as_srgb({.role = Role::kData, .format = kRgba16f, .srgb = false}, kBc7));
}

TEST(FormatNumbers, AreThoseOfTheHeaders) {
  struct Row {
    mipstream_format format;
    uint32_t vulkan;
    uint32_t opengl;
    uint32_t vulkan_srgb = vulkan;
    uint32_t opengl_srgb = opengl;
  };
  const auto rows = std::to_array<Row>({
      {MIPSTREAM_FORMAT_AUTO, 0, 0},
      {MIPSTREAM_FORMAT_RGBA8, VK_FORMAT_R8G8B8A8_UNORM, GL_RGBA8, VK_FORMAT_R8G8B8A8_SRGB,
       GL_SRGB8_ALPHA8},
      {MIPSTREAM_FORMAT_BC1, VK_FORMAT_BC1_RGBA_UNORM_BLOCK, GL_COMPRESSED_RGBA_S3TC_DXT1_EXT,
       VK_FORMAT_BC1_RGBA_SRGB_BLOCK, GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT1_EXT},
      {MIPSTREAM_FORMAT_BC3, VK_FORMAT_BC3_UNORM_BLOCK, GL_COMPRESSED_RGBA_S3TC_DXT5_EXT,
       VK_FORMAT_BC3_SRGB_BLOCK, GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT},
      {MIPSTREAM_FORMAT_BC4, VK_FORMAT_BC4_UNORM_BLOCK, GL_COMPRESSED_RED_RGTC1},
      {MIPSTREAM_FORMAT_BC5, VK_FORMAT_BC5_UNORM_BLOCK, GL_COMPRESSED_RG_RGTC2},
      {MIPSTREAM_FORMAT_BC7, VK_FORMAT_BC7_UNORM_BLOCK, GL_COMPRESSED_RGBA_BPTC_UNORM,
       VK_FORMAT_BC7_SRGB_BLOCK, GL_COMPRESSED_SRGB_ALPHA_BPTC_UNORM},
      {MIPSTREAM_FORMAT_ETC1, VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK, GL_COMPRESSED_RGB8_ETC2,
       VK_FORMAT_ETC2_R8G8B8_SRGB_BLOCK, GL_COMPRESSED_SRGB8_ETC2},
      {MIPSTREAM_FORMAT_R16, VK_FORMAT_R16_UNORM, GL_R16},
      {MIPSTREAM_FORMAT_RGBA16, VK_FORMAT_R16G16B16A16_UNORM, GL_RGBA16},
      {MIPSTREAM_FORMAT_RGBA16F, VK_FORMAT_R16G16B16A16_SFLOAT, GL_RGBA16F},
      {MIPSTREAM_FORMAT_BC6H, VK_FORMAT_BC6H_UFLOAT_BLOCK, GL_COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT},
      {MIPSTREAM_FORMAT_ETC2, VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK, GL_COMPRESSED_RGB8_ETC2,
       VK_FORMAT_ETC2_R8G8B8_SRGB_BLOCK, GL_COMPRESSED_SRGB8_ETC2},
      {MIPSTREAM_FORMAT_ETC2_RGBA, VK_FORMAT_ETC2_R8G8B8A8_UNORM_BLOCK,
       GL_COMPRESSED_RGBA8_ETC2_EAC, VK_FORMAT_ETC2_R8G8B8A8_SRGB_BLOCK,
       GL_COMPRESSED_SRGB8_ALPHA8_ETC2_EAC},
      {MIPSTREAM_FORMAT_EAC_R11, VK_FORMAT_EAC_R11_UNORM_BLOCK, GL_COMPRESSED_R11_EAC},
      {MIPSTREAM_FORMAT_EAC_RG11, VK_FORMAT_EAC_R11G11_UNORM_BLOCK, GL_COMPRESSED_RG11_EAC},
      {MIPSTREAM_FORMAT_ASTC_4X4, VK_FORMAT_ASTC_4x4_UNORM_BLOCK, GL_COMPRESSED_RGBA_ASTC_4x4_KHR,
       VK_FORMAT_ASTC_4x4_SRGB_BLOCK, GL_COMPRESSED_SRGB8_ALPHA8_ASTC_4x4_KHR},
      {MIPSTREAM_FORMAT_MAX_ENUM, 0, 0},
  });
  EXPECT_EQ(rows.size(), all_formats().size() + 2);
  for (const Row& row : rows) {
    SCOPED_TRACE(row.format);
    EXPECT_EQ(mipstream_vulkan_format(row.format, 0), row.vulkan);
    EXPECT_EQ(mipstream_vulkan_format(row.format, 1), row.vulkan_srgb);
    EXPECT_EQ(mipstream_opengl_format(row.format, 0), row.opengl);
    EXPECT_EQ(mipstream_opengl_format(row.format, 1), row.opengl_srgb);
  }
}

}  // namespace
}  // namespace mipstream
