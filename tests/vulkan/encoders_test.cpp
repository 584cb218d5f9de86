// The block encoders' shaders against their SIMD twins, and their blocks against the drivers.
#include "client/backend/page_layout.h"
#include "client/jobs/read_back.h"
#include "common/blocks/blocks.h"
#include "common/core/half.h"
#include "common/core/samples.h"
#include "common/wavelet/encoder.h"
#include "tests/support/block_pictures.h"
#include "tests/support/pictures.h"
#include "tests/vulkan/drivers.h"
#include "tests/vulkan/probe.h"

namespace mipstream {
namespace {

using enum Format;
using test::value_of;

Image converted(const Image& from, Format format, int effort = 0) {
  Image to(from.width, from.height, format);
  EXPECT_OK(encode_blocks(from.view(), to.mutable_view(), effort));
  return to;
}

// Every contrast from none to the whole range, and in the last rows any bits at all.
Image extreme_halves(uint32_t width, uint32_t height) {
  const Image bytes = test::extreme_blocks(width, height);
  Image halves(width, height, kRgba16f);
  halves.bytes = test::noise(2 * width, height).bytes;
  for (size_t at = 0; at < bytes.bytes.size() * 7 / 8; ++at) {
    const size_t scale = 124 >> at / 16 / width % 7;
    store_le<uint16_t>(&halves.bytes[2 * at], bytes.bytes[at] * scale + (124 - scale) * 128);
  }
  return halves;
}

class GpuEncoders : public test::OnDriver {
 protected:
  void expect_cpu_bits(const Image& source, Format format, int effort = 0) {
    const EncodeSettings settings = {.format = source.format, .lossless = true};
    const Bytes payload =
        value_of(wavelet::make_encoder(settings)->encode(source.view(), 0, {}, {}));
    const Format holder = client::format_that_holds(*backend_, format);
    const client::ImageId image = new_image({source.width, source.height, 1, holder, false});
    const client::DecodeJob job = {.recipe = {Codec::kWavelet, source.format, format, effort},
                                   .payload = payload,
                                   .width = source.width,
                                   .height = source.height,
                                   .target = {image}};
    EXPECT_TRUE(run({.decodes = {job}}).failures.empty());
    EXPECT_TRUE(value_of(backend_->read(image, 0)).bytes == converted(source, format, effort).bytes)
        << traits(source.format).name << " to " << traits(format).name << ", " << source.width
        << " wide";
  }

  // At each texel's centre.
  std::vector<test::Query> sample(const Image& blocks) {
    const client::ImageId image = new_image({blocks.width, blocks.height, 1, blocks.format, false});
    run({.uploads = {{{image}, blocks}}});
    test::BoundTexture texture = {
        client::shader_params(1, blocks.width, blocks.height, 1, 0, false)};
    EXPECT_TRUE(backend_->describe(image, texture.image) &&
                backend_->describe(image, texture.pool));
    backend_->describe(texture.buffers);
    std::vector<test::Query> queries;
    for (uint32_t y = 0; y < blocks.height; ++y) {
      for (uint32_t x = 0; x < blocks.width; ++x) {
        queries.push_back({{(x + 0.5F) / blocks.width, (y + 0.5F) / blocks.height}});
      }
    }
    return probe_.draw(texture, queries);
  }

  test::Probe probe_{device_->device()};
};

ON_BOTH_DRIVERS(GpuEncoders);

TEST_P(GpuEncoders, GiveTheSimdBits) {
  Image deep(37, 21, kRgba16);
  deep.bytes = test::noise(2 * 37, 21).bytes;
  for (const Image& source :
       {test::extreme_blocks(256, 128), test::scene(129, 70), test::scene_with_alpha(66, 55),
        test::noise(3, 5), test::noise(1, 1), deep}) {
    for (const Format format : {kRgba8, kR16, kRgba16, kBc1, kBc3, kBc4, kBc5, kEtc1, kEtc2,
                                kEtc2Rgba, kEacR11, kEacRg11, kAstc}) {
      expect_cpu_bits(source, format);
    }
    expect_cpu_bits(source, kAstc, 9);
  }
  expect_cpu_bits(extreme_halves(253, 130), kBc6h);
  expect_cpu_bits(extreme_halves(1, 1), kBc6h);
}

TEST_P(GpuEncoders, TheDriverReadsOurBlocksAsWeDo) {
  size_t checked = 0;
  for (const FormatTraits& layout : all_formats()) {
    if (!backend_->can_sample(layout.format, false)) continue;
    ++checked;
    const bool is_hdr = layout.format == kBc6h;
    const Image blocks =
        converted(is_hdr ? extreme_halves(128, 64) : test::extreme_blocks(128, 64), layout.format);
    Image texels(blocks.width, blocks.height, texels_of(layout.format));
    ASSERT_OK(decode_blocks(blocks.view(), texels.mutable_view()));
    const std::vector<test::Query> answers = sample(blocks);
    size_t index = 0;
    float largest = 0;
    for_each_texel(texels.view(), [&](auto samples, const auto& texel) {
      for (size_t c = 0; c < 4; ++c) {
        const float ours = samples.value_of(texel[c]);
        largest =
            std::max(largest, std::abs(answers[index].color[c] - ours) / std::max(ours, 1.0F));
      }
      ++index;
    });
    // BC1 to BC5 leave the rounding of interpolation to each GPU.
    const bool is_loose = layout.format >= kBc1 && layout.format <= kBc5;
    EXPECT_LT(255 * largest, is_loose ? 2.5 : 1.1) << layout.name;
  }
  EXPECT_EQ(checked, all_formats().size() - (GetParam() == test::Driver::kLavapipe ? 6 : 0));
}

}  // namespace
}  // namespace mipstream
