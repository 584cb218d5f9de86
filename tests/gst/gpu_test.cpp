// The GST shaders, against the scalar decoder.
#include "tests/gst/payloads.h"
#include "tests/support/pictures.h"
#include "tests/vulkan/drivers.h"

namespace mipstream::test {
namespace {

class GstOnGpu : public OnDriver {
 protected:
  // Decodes the tiles in one batch, and returns how many were valid.
  size_t expect_scalar_outcomes(std::vector<GstTile> tiles) {
    // lavapipe has no images of this format.
    std::erase_if(tiles, [](const GstTile& tile) {
      return tile.format == Format::kEtc1 && GetParam() == Driver::kLavapipe;
    });
    std::vector<client::DecodeJob> jobs(tiles.size());
    for (size_t index = 0; index < tiles.size(); ++index) {
      jobs[index].recipe = {Codec::kGst, tiles[index].format, tiles[index].format};
      jobs[index].payload = tiles[index].payload;
      jobs[index].width = tiles[index].width;
      jobs[index].height = tiles[index].height;
    }
    const std::vector<GpuOutcome> outcomes = decode_each(jobs);
    size_t valid = 0;
    for (size_t index = 0; index < tiles.size(); ++index) {
      const GstTile& tile = tiles[index];
      const Result<Image> expected = decode_gst(tile);
      valid += expected.ok() ? 1 : 0;
      EXPECT_TRUE(expected.ok() ? !outcomes[index].error && outcomes[index].blocks == *expected
                                : outcomes[index].error == expected.error().code)
          << "tile " << index << ": " << traits(tile.format).name << " " << tile.width << "x"
          << tile.height << ", mode " << (tile.payload.empty() ? 0 : tile.payload[0] & 3)
          << (outcomes[index].error ? ", rejected" : "");
    }
    return valid;
  }

  void check_encoded_tiles() {
    std::vector<GstTile> tiles;
    for (const Format format : kGstFormats) {
      const EncodeSettings settings = {
          .codec = Codec::kGst, .format = format, .quality = 75, .effort = 2};
      tiles.push_back(encode_gst(scene_with_alpha(256, 256), settings));
      for (const gst::Modes modes :
           {gst::Modes::kDictionary, gst::Modes::kHaar4, gst::Modes::kHaar8}) {
        tiles.push_back(encode_gst(scene_with_alpha(1, 1), settings, modes));
        tiles.push_back(encode_gst(scene_with_alpha(99, 41), settings, modes));
      }
    }
    // The longest stream that the encoder writes.
    Image blocks(256, 256, Format::kBc3);
    blocks.bytes = noise(128, 128).bytes;
    tiles.push_back(
        encode_gst(blocks, {.codec = Codec::kGst, .format = Format::kBc3, .lossless = true}));
    EXPECT_GE(expect_scalar_outcomes(tiles), 29U);
  }

  void check_any_symbols() {
    std::mt19937 random(3);
    std::vector<GstTile> tiles;
    while (tiles.size() < 90) {
      GstTile tile = random_gst_tile(random, tiles.size() % 4 == 0);
      // A large tile may have a single lane, and lavapipe abandons a shader that loops so long.
      if (tile.width * tile.height <= 8192) tiles.push_back(std::move(tile));
    }
    EXPECT_GT(expect_scalar_outcomes(tiles), 40U);
  }

  void check_damaged_payloads() {
    std::mt19937 random(4);
    const Image source = scene_with_alpha(40, 24);
    std::vector<GstTile> tiles;
    for (const float quality : {70.0F, 100.0F}) {
      const GstTile whole =
          encode_gst(source, {.codec = Codec::kGst, .format = Format::kBc3, .quality = quality});
      for (size_t at = 0; at < whole.payload.size(); at += at < 32 ? 1 : 29) {
        tiles.push_back(whole);
        tiles.back().payload.resize(at);
        tiles.push_back(whole);
        tiles.back().payload[at] ^= 1 << random() % 8;
      }
    }
    // Good neighbours in the same batch must come to no harm.
    tiles.insert(tiles.begin() + 40,
                 encode_gst(source, {.codec = Codec::kGst, .format = Format::kBc1}));
    const size_t valid = expect_scalar_outcomes(tiles);
    EXPECT_GT(valid, 0U);
    EXPECT_LT(valid, tiles.size() / 4);
  }
};

ON_BOTH_DRIVERS(GstOnGpu);

// One test, since each process must compile the shaders afresh.
TEST_P(GstOnGpu, GivesTheScalarDecodersBitsAndVerdicts) {
  check_encoded_tiles();
  check_any_symbols();
  check_damaged_payloads();
}

}  // namespace
}  // namespace mipstream::test
