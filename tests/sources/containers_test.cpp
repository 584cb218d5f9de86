// DDS, KTX2, PVR and ASTC files, against Vulkan drivers, astcenc and reference pictures.
#include <zstd.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>

#include "common/container/hash.h"
#include "common/core/samples.h"
#include "server/sources/images.h"
#include "tests/sources/driver_decoder.h"
#include "tests/sources/fixtures.h"
#include "tests/support/pictures.h"

namespace mipstream::test {
namespace {

namespace fs = std::filesystem;
using sources::Treatment;

// One layout of texels, by the numbers that each container gives it.
struct Layout {
  uint32_t vulkan;
  uint32_t bits_per_texel;
  uint32_t dxgi = 0;
  uint64_t pvr = 0;
  uint32_t pvr_type = 0;
};

constexpr uint64_t named(std::string_view letters, std::array<uint64_t, 4> bits) {
  uint64_t format = 0;
  for (size_t c = 0; c < letters.size(); ++c)
    format |= letters[c] << 8 * c | bits[c] << (32 + 8 * c);
  return format;
}

// clang-format off
constexpr auto kLayouts = std::to_array<Layout>({
    {2, 16, 0, named("rgba", {4, 4, 4, 4}), 4}, {3, 16}, {4, 16, 85, named("rgb", {5, 6, 5}), 4},
    {5, 16}, {6, 16}, {7, 16}, {8, 16, 86}, {9, 8, 61, named("l", {8})}, {10, 8, 63}, {16, 16, 49},
    {17, 16, 51}, {23, 24, 0, named("rgb", {8, 8, 8})}, {24, 24}, {30, 24},
    {37, 32, 28, named("rgba", {8, 8, 8, 8})}, {38, 32, 31, named("rgba", {8, 8, 8, 8}), 1},
    {44, 32, 87}, {51, 32}, {58, 32}, {64, 32, 24}, {70, 16, 56}, {71, 16, 58}, {76, 16, 54},
    {77, 32, 35}, {78, 32, 37}, {83, 32, 34}, {84, 48}, {85, 48}, {90, 48}, {91, 64, 11},
    {92, 64, 13}, {97, 64, 10, named("rgba", {16, 16, 16, 16}), 12}, {100, 32, 41}, {103, 64, 16},
    {106, 96, 6}, {109, 128, 2}, {122, 32, 26, named("bgr", {10, 11, 11}), 13}, {123, 32, 67, 19},
    {131, 4}, {133, 4, 71, 7}, {135, 8, 74, 9}, {137, 8, 77, 11}, {139, 4, 80, 12},
    {140, 4, 81, 12, 1}, {141, 8, 83, 13}, {142, 8, 84}, {143, 8, 95, 14, 13}, {144, 8, 96, 14, 12},
    {145, 8, 98, 15}, {147, 4, 0, 22}, {149, 4, 0, 24}, {151, 8, 0, 23}, {153, 4, 0, 25},
    {154, 4, 0, 25, 5}, {155, 8, 0, 26}, {156, 8}});
// clang-format on

bool is_one_of(uint32_t number, std::initializer_list<uint32_t> numbers) {
  return std::count(numbers.begin(), numbers.end(), number) != 0;
}

// Samples as a driver does. None here takes three channels of whole bytes, so those gain alpha.
class Drivers {
 public:
  std::vector<float> sample(uint32_t format, const Image& size, ByteSpan stored) const {
    const std::map<uint32_t, std::pair<uint32_t, Bytes>> with_alpha = {
        {23, {37, {0xFF}}},
        {24, {38, {0x7F}}},
        {30, {44, {0xFF}}},
        {84, {91, {0xFF, 0xFF}}},
        {85, {92, {0xFF, 0x7F}}},
        {90, {97, {0, 0x3C}}},
        {106, {109, {0, 0, 0x80, 0x3F}}}};
    Bytes padded;
    if (const auto found = with_alpha.find(format); found != with_alpha.end()) {
      const Bytes& opaque = found->second.second;
      for (ByteReader texels(stored); !texels.rest().empty(); append(padded, opaque)) {
        append(padded, texels.take(3 * opaque.size()));
      }
      format = found->second.first;
      stored = padded;
    }
    const DriverDecoder& driver = swiftshader_.can_decode(format) ? swiftshader_ : lavapipe_;
    if (!driver.can_decode(format)) throw std::runtime_error("no driver has the format");
    return driver.decode(format, size.width, size.height, stored);
  }

 private:
  DriverDecoder swiftshader_{Driver::kSwiftShader};
  DriverDecoder lavapipe_{Driver::kLavapipe};
};

// How far `image` is from what a driver samples, in steps of 8 bits, or of a half's last place.
float distance(const Image& image, Channels channels, std::vector<float> sampled, uint32_t format) {
  const bool is_signed = is_one_of(format, {10, 17, 24, 38, 71, 78, 85, 92, 140, 142, 154, 156});
  const size_t stored = channels == Channels::kRgba ? 4 : channels == Channels::kRedGreen ? 2 : 3;
  float largest = 0;
  float* theirs = sampled.data();
  for_each_texel(
      image.view(), [&]<typename Samples>(Samples, const typename Samples::Texel& texel) {
        if (channels == Channels::kGray) theirs[1] = theirs[2] = theirs[0];
        for (size_t c = 0; c < 4; ++c) {
          // SwiftShader gives a half's NaN as a number beyond its infinity, 65536.
          const bool is_nan = std::isnan(theirs[c]) ||
                              (is_one_of(format, {76, 83, 90, 97}) && std::abs(theirs[c]) > 65536);
          float value = is_nan ? 0 : std::clamp(theirs[c], -kLargestHalf, kLargestHalf);
          if (is_signed && c < stored) value = std::max(value, -1.0F) / 2 + 0.5F;
          const float step = image.format == Format::kRgba16f
                                 ? std::max(std::abs(value) / 1024, 0x1p-24F)
                                 : 1 / 255.0F;
          const float ours = image.format == Format::kRgba16f ? half_to_float(texel[c])
                                                              : Samples::value_of(texel[c]);
          const float steps = std::abs(ours - value) / step;
          largest = std::isnan(steps) ? INFINITY : std::max(largest, steps);
        }
        theirs += 4;
      });
  return largest;
}

float allowed_distance(uint32_t format, Format decoded) {
  // SwiftShader truncates signed BC4 to 8 bits, and lifts signed EAC by four steps of 11 bits.
  if (is_one_of(format, {140, 142})) return 1.5F;
  if (is_one_of(format, {154, 156})) return 0.63F;
  // The specifications leave the rounding of BC1 to BC5 open, and that of ASTC to 8 bits.
  if ((format >= 131 && format <= 142) || format >= 157) return 1.01F;
  if (is_one_of(format, {143, 144})) return 0;
  // Just short of a step of 11 bits: SwiftShader widens EAC with zeros.
  if (format >= 153) return 0.123F;
  if (format >= 145 || decoded == Format::kRgba16) return 0.01F;
  return 0.51F;
}

// Random bytes reach every mode of every block format.
TEST(Containers, EveryLayoutDecodesAsOnAVulkanDriver) {
  constexpr uint32_t kWidth = 254;
  constexpr uint32_t kHeight = 127;
  const Drivers drivers;
  for (const Layout& layout : kLayouts) {
    SCOPED_TRACE("Vulkan format " + std::to_string(layout.vulkan));
    const size_t texels = layout.vulkan >= 131 ? 256 * 128 : kWidth * kHeight;
    const Bytes stored = random_bytes(texels * layout.bits_per_texel / 8, layout.vulkan);
    const Contents ours =
        value_of(read_contents(Ktx2{layout.vulkan, kWidth, kHeight, 0, 1, {stored}}.write()));
    const Image& image = ours.surfaces[0];

    EXPECT_LE(distance(image, ours.info.channels, drivers.sample(layout.vulkan, image, stored),
                       layout.vulkan),
              allowed_distance(layout.vulkan, image.format));
    if (layout.dxgi != 0) {
      EXPECT_TRUE(
          texels_of(Dds{.width = kWidth, .height = kHeight, .dxgi_format = layout.dxgi}.write(
              stored)) == image);
    }
    if (layout.pvr != 0) {
      EXPECT_TRUE(texels_of(pvr_file(layout.pvr, layout.pvr_type, kWidth, kHeight, stored)) ==
                  image);
    }
  }
}

TEST(Containers, SignedBlocksReachMinusOneZeroAndOneExactly) {
  const auto red = [](uint32_t format, const Bytes& block) {
    return load_le<uint16_t>(texels_of(Ktx2{format, 1, 1, 0, 1, {block}}.write()).bytes.data());
  };
  // The first selector of each picks an offset of 0, -10 or 9, or the first endpoint.
  EXPECT_EQ(red(154, {0, 0x0D, 0x80, 0, 0, 0, 0, 0}), 32768);
  EXPECT_EQ(red(154, {0x81, 0x0D, 0x60, 0, 0, 0, 0, 0}), 0);
  EXPECT_EQ(red(154, {0x7F, 0x0D, 0xE0, 0, 0, 0, 0, 0}), 65535);
  for (const auto& [endpoint, value] :
       {std::pair(0x80U, 0), {0x81U, 0}, {0U, 32768}, {0x7FU, 65535}}) {
    EXPECT_EQ(red(140, words({endpoint, 0})), value);
  }
}

// The hashes are of what texture2ddecoder makes of the same blocks.
TEST(Containers, PvrtcOfRandomBlocksMatchesAnotherDecoder) {
  struct Case {
    uint32_t bits, width, height;
    uint64_t hash;
  };
  for (const Case& one : std::to_array<Case>({{4, 64, 64, 0x30DAA7E2E4EF7C7F},
                                              {4, 128, 16, 0x8F3DE321BADB418B},
                                              {4, 16, 64, 0xE563276921B80F00},
                                              {2, 64, 64, 0x381CECC641A44395},
                                              {2, 128, 16, 0xB58BD9DD5A54127F},
                                              {2, 16, 64, 0x4DCE4A0EEF8CECDD}})) {
    const Bytes blocks = random_bytes(one.width * one.height * one.bits / 8, 7);
    const Image image = texels_of(pvr_file(one.bits - 1, 0, one.width, one.height, blocks));
    EXPECT_EQ(hash64(image.bytes), one.hash) << one.bits << " bits, " << one.width;
    EXPECT_TRUE(
        texels_of(Ktx2{1000053999 + one.bits / 2, one.width, one.height, 0, 1, {blocks}}.write()) ==
        image);
    EXPECT_TRUE(
        is_opaque(texels_of(pvr_file(one.bits - 2, 0, one.width, one.height, blocks)).view()));
  }
}

TEST(Containers, AstcFilesMatchAstcencAndHdrBlocksAreFound) {
  const TempFolder folder;
  const Image picture = scene_with_alpha(37, 29);
  write_file(folder / "in.png", value_of(sources::encode_png(picture.view())));
  write_file(folder / "in.hdr", convert(picture, {}, "a.hdr"));
  for (const char* footprint : {"4x4", "10x6", "12x12"}) {
    output_of(
        {"astcenc", "-cl", folder / "in.png", folder / "a.astc", footprint, "-fastest", "-j", "1"});
    output_of({"astcenc", "-dl", folder / "a.astc", folder / "out.png", "-j", "1"});
    EXPECT_TRUE(texels_of(read_file(folder / "a.astc")) ==
                texels_of(read_file(folder / "out.png")));
  }
  output_of({"astcenc", "-ch", folder / "in.hdr", folder / "a.astc", "6x6", "-fastest", "-j", "1"});
  output_of({"astcenc", "-dh", folder / "a.astc", folder / "out.exr", "-j", "1"});
  const Image hdr = texels_of(read_file(folder / "a.astc"));
  EXPECT_EQ(hdr.format, Format::kRgba16f);
  EXPECT_TRUE(hdr == texels_of(read_file(folder / "out.exr")));
}

TEST(Containers, OldDdsMasksAndCodesGiveTheRightTexel) {
  struct Case {
    std::array<uint32_t, 7> pixel_format;
    uint32_t texel;
    Channels channels;
  };
  const Bytes stored = {0x1F, 0x80, 0x30, 0x40};
  for (const Case& one : std::to_array<Case>(
           {{{0x41, 0, 32, 0xFF0000, 0xFF00, 0xFF, 0xFF000000}, 0x401F8030, Channels::kRgba},
            {{0x40, 0, 32, 0xFF, 0xFF00, 0xFF0000, 0xFF000000}, 0xFF30801F, Channels::kRgb},
            {{0x40, 0, 24, 0xFF0000, 0xFF00, 0xFF, 0}, 0xFF1F8030, Channels::kRgb},
            {{0x41, 0, 16, 0x7C00, 0x3E0, 0x1F, 0x8000}, 0xFFFF0000, Channels::kRgba},
            {{0x20000, 0, 8, 0xFF, 0xFF, 0xFF, 0}, 0xFF1F1F1F, Channels::kGray},
            {{0x20001, 0, 16, 0xFF, 0, 0, 0xFF00}, 0x801F1F1F, Channels::kGrayAlpha},
            {{0x2, 0, 8, 0, 0, 0, 0xFF}, 0x1F000000, Channels::kGrayAlpha},
            {{0x80000, 0, 16, 0xFF, 0xFF00, 0, 0}, 0xFF00009F, Channels::kRedGreen}})) {
    const Contents read = value_of(read_contents(Dds{1, 1, 1, one.pixel_format}.write(stored)));
    EXPECT_EQ(read.surfaces[0].bytes, words({one.texel})) << std::hex << one.texel;
    EXPECT_EQ(read.info.channels, one.channels);
  }
  const Bytes blocks = random_bytes(64);
  for (const auto& [code, dxgi] : {std::pair("DXT1", 70U),
                                   {"DXT3", 75U},
                                   {"DXT5", 78U},
                                   {"ATI1", 80U},
                                   {"BC4S", 81U},
                                   {"ATI2", 83U},
                                   {"BC5S", 84U}}) {
    EXPECT_EQ(texels_of(Dds{7, 5, 1, {4, load_le<uint32_t>(code)}}.write(blocks)),
              texels_of(Dds{.width = 7, .height = 5, .dxgi_format = dxgi}.write(blocks)))
        << code;
  }
}

TEST(Containers, TheColourSpaceIsWhatTheFileStates) {
  const Bytes block = random_bytes(16);
  const auto stated = [](const Bytes& file) {
    return value_of(read_contents(file)).info.color_space;
  };
  EXPECT_EQ(stated(Dds{4, 4, 1, {4, load_le<uint32_t>("DXT5")}}.write(block)),
            ColorSpace::kUnstated);
  EXPECT_EQ(stated(Dds{4, 4, 1, {4, load_le<uint32_t>("ATI2")}}.write(block)), ColorSpace::kLinear);
  EXPECT_EQ(stated(Dds{4, 4, 1, {}, 98}.write(block)), ColorSpace::kLinear);
  EXPECT_EQ(stated(Dds{4, 4, 1, {}, 99}.write(block)), ColorSpace::kSrgb);
  EXPECT_EQ(stated(Ktx2{157, 4, 4, 0, 1, {block}}.write()), ColorSpace::kLinear);
  EXPECT_EQ(stated(Ktx2{158, 4, 4, 0, 1, {block}}.write()), ColorSpace::kSrgb);
  EXPECT_EQ(stated(with_word(pvr_file(11, 0, 4, 4, block), 16, 1)), ColorSpace::kSrgb);
}

// Two layers of a 40×40 cube with three levels, and the same as each container lays it out.
struct CubeArray {
  CubeArray() {
    Ktx2 ktx2 = {37, 40, 40, 2, 6, {{}, {}, {}}};
    Bytes chains;
    for (uint32_t index = 0; index < 36; ++index) {
      surfaces.push_back(noise(40 >> index % 3, 40 >> index % 3, index));
      append(chains, surfaces.back().bytes);
      append(ktx2.levels[index % 3], surfaces.back().bytes);
    }
    Bytes pvr = pvr_file(named("rgba", {8, 8, 8, 8}), 0, 40, 40,
                         joined({ktx2.levels[0], ktx2.levels[1], ktx2.levels[2]}));
    store_le(&pvr[36], std::array{2, 6, 3});
    files = {Dds{40, 40, 3, {}, 28, 2, true}.write(chains), pvr, ktx2.write()};
    ktx2.zstd = true;
    files.push_back(ktx2.write());
  }

  std::vector<Image> surfaces;
  std::vector<Bytes> files;
};

TEST(Containers, LayersFacesAndLevelsComeInAnyOrderAndByAnyRows) {
  const CubeArray cubes;
  std::mt19937 random(1);
  for (const Bytes& bytes : cubes.files) {
    EXPECT_TRUE(value_of(read_contents(bytes)).surfaces == cubes.surfaces);
    const sources::File file = file_of(bytes);
    const auto reader = value_of(sources::open_image(file));
    for (int turn = 0; turn < 50; ++turn) {
      const uint32_t index = random() % 36;
      ASSERT_OK(reader->start({index / 18, index / 3 % 6, index % 3}, Treatment::kAsStored));
      const ImageView whole = cubes.surfaces[index].view();
      for (uint32_t top = 0, count = 0; top < whole.height && random() % 8 != 0; top += count) {
        count = 1 + random() % (whole.height - top);
        Image rows(whole.width, count);
        ASSERT_OK(reader->read(rows.mutable_view()));
        ASSERT_TRUE(rows == Image(whole.window(0, top, whole.width, count)));
      }
    }
    EXPECT_FALSE(reader->start({2, 0, 0}, Treatment::kColor).ok());
    ASSERT_OK(reader->start({}, Treatment::kColor));
    EXPECT_FALSE(reader->read(Image(40, 41).mutable_view()).ok());
  }
}

TEST(Containers, BlocksPassThroughOnlyWhereTheyMeanTheSame) {
  const auto blocks_of = [](const Ktx2& ktx2) -> Result<Image> {
    const sources::File file = file_of(ktx2.write());
    MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file));
    if (!reader->info().blocks) return Error{ErrorCode::kNotFound, "none"};
    return read_surface(*reader, {}, Treatment::kAsStored, *reader->info().blocks);
  };
  Ktx2 bc1 = {133, 30, 38, 0, 1, {random_bytes(640)}, true};
  EXPECT_EQ(value_of(blocks_of(bc1)).format, Format::kBc1);
  EXPECT_EQ(value_of(blocks_of(bc1)).bytes, bc1.levels[0]);
  bc1.vulkan_format = 131;
  EXPECT_MENTIONS(blocks_of(bc1).error().message, "cannot be sent unchanged");
  EXPECT_EQ(
      blocks_of({133, 30, 38, 0, 1, bc1.levels, false, 0, "KTXorientation", "ru"}).error().message,
      "none");
  EXPECT_EQ(
      blocks_of({133, 30, 38, 0, 1, bc1.levels, false, 0, "KTXswizzle", "bgra"}).error().message,
      "none");
  EXPECT_EQ(blocks_of({133, 30, 38, 0, 1, bc1.levels, false, 1}).error().message, "none");
}

TEST(Containers, OrientationAndSwizzleAreApplied) {
  // The height is no multiple of the blocks', so a flip cannot go by whole blocks.
  Ktx2 ktx2 = {145, 22, 37, 0, 1, {random_bytes(960)}};
  const Image plain = texels_of(ktx2.write());
  ktx2.key = "KTXorientation";
  for (const bool zstd : {false, true}) {
    for (const auto& [value, turn] : {std::pair("ru", "-flip"), {"ld", "-flop"}}) {
      ktx2.zstd = zstd;
      ktx2.value = value;
      EXPECT_TRUE(texels_of(ktx2.write()).bytes == convert(plain, {turn}, "a.rgba")) << value;
    }
  }
  const Bytes upward = joined({words({0x03525650, 3, 3}), Bytes{0, 1, 0}, ktx2.levels[0]});
  EXPECT_TRUE(texels_of(with_word(pvr_file(15, 0, 22, 37, upward), 48, 15)).bytes ==
              convert(plain, {"-flip"}, "a.rgba"));

  const Contents swizzled = value_of(
      read_contents(Ktx2{16, 1, 1, 0, 1, {{7, 9}}, false, 0, "KTXswizzle", "rrrg"}.write()));
  EXPECT_EQ(swizzled.surfaces[0].bytes, (Bytes{7, 7, 7, 9}));
  EXPECT_EQ(swizzled.info.channels, Channels::kGrayAlpha);
}

TEST(Containers, PremultipliedAlphaIsUndoneForColourAlone) {
  const Bytes stored = {10, 20, 51, 51, 9, 8, 7, 0};
  for (const Bytes& file :
       {Ktx2{37, 2, 1, 0, 1, {stored}, false, 1}.write(),
        with_word(Dds{2, 1, 1, {}, 28}.write(stored), 144, 2),
        with_word(pvr_file(named("rgba", {8, 8, 8, 8}), 0, 2, 1, stored), 4, 2)}) {
    EXPECT_EQ(texels_of(file, Treatment::kColor).bytes, (Bytes{50, 100, 255, 51, 9, 8, 7, 0}));
    EXPECT_EQ(texels_of(file, Treatment::kAsStored).bytes, stored);
  }
}

TEST(Containers, RefusalsNameTheCauseAndTheWayOut) {
  const Bytes ktx2 = Ktx2{37, 2, 2, 0, 1, {Bytes(16)}}.write();
  const Bytes dds = Dds{4, 4, 1, {}, 71}.write(Bytes(8));
  const Bytes pvr = pvr_file(3, 0, 8, 8, Bytes(32));
  const Bytes astc = joined({words({0x5CA1AB13, 0x04010404, 0x00040000, 0x00000100}), Bytes(16)});
  for (const Bytes& file : {ktx2, dds, pvr, astc}) ASSERT_EQ(failure_of(file), "");
  const char* volume = "volume (3D) texture, which mipstream cannot read; export its slices";
  const char* basis =
      "Basis Universal payload (ETC1S or UASTC), which mipstream cannot read; encode";
  for (const auto& [file, cause] : std::vector<std::pair<Bytes, const char*>>{
           {with_word(ktx2, 28, 4), volume},
           {with_word(with_word(dds, 132, 4), 24, 4), volume},
           {with_word(with_word(dds, 112, 0x200000), 24, 4), volume},
           {with_word(pvr, 32, 4), volume},
           {with_word(astc, 12, 0x400), volume},
           {with_word(ktx2, 44, 1), basis},
           {with_word(with_word(ktx2, 12, 0), 116, 166), basis},
           {with_word(pvr, 8, 52), basis},
           {with_word(pvr, 8, 5), "PVRTC 2"},
           {with_word(pvr, 24, 12), "powers of two, not 8x12"},
           {with_word(pvr, 44, 0x21525650), "levels are more than 8x8 can have"},
           {with_word(with_word(pvr, 0, 52), 44, 0x21525650), "legacy (version 2) PVR"},
           {with_word(ktx2, 4, 0xBB313120), "KTX 1"},
           {with_word(ktx2, 12, 41), "Vulkan format 41"},
           {with_word(ktx2, 36, 3), "3 faces of 2x2"},
           {with_word(ktx2, 88, 15), "level 0 has 15 bytes, not 16"},
           {with_word(dds, 128, 30), "DXGI format 30"},
           {with_word(dds, 84, load_le<uint32_t>("UYVY")), "the format UYVY"},
           {with_word(dds, 12, 0), "its size is 4x0"},
           {with_word(dds, 140, 3000), "3000 layers, over the limit of 2048"},
           {with_word(Dds{1, 1, 1, {4, 111}, 0, 1, true}.write(Bytes(12)), 112, 0x600),
            "part of a cube map"},
           {Dds{1, 1, 1, {0x40, 0, 8, 0xF0F}}.write(Bytes(4)), "masks"},
           {with_word(astc, 4, 0x04010407), "no blocks of 7x4"},
           // These would take gigabytes, if anything were allocated.
           {with_word(with_word(ktx2, 20, ~0U), 24, ~0U), "4294967295x4294967295, over the limit"},
           {with_word(with_word(dds, 12, 1 << 20), 140, 2000), "in 2000 surfaces, over the limit"},
           {with_word(pvr, 28, 1U << 31), "over the limit of 1073741824 texels"},
           {with_word(astc, 8, ~0U), "over the limit"},
           {with_word(dds, 16, 1 << 28), "truncated"}}) {
    EXPECT_MENTIONS(failure_of(file), cause);
  }
}

TEST(Containers, DamagedSupercompressionFails) {
  Bytes file = Ktx2{37, 64, 64, 0, 1, {noise(64, 64).bytes}, true}.write();
  // Noise is stored as it is, so only the checksum can tell.
  file[file.size() / 2] ^= 1;
  EXPECT_MENTIONS(failure_of(file), "checksum");
  for (const auto& [bytes, cause] : {std::pair(60, "ends early"), {68, "more data than texels"}}) {
    EXPECT_MENTIONS(
        failure_of(with_word(Ktx2{37, 4, 4, 0, 1, {Bytes(bytes)}, true}.write(), 96, 64)), cause);
  }
}

std::vector<Bytes> files_for_our_parsers() {
  const Image picture = scene_with_alpha(19, 18);
  return {
      Ktx2{147, 9, 6, 2, 1, {random_bytes(96), random_bytes(16)}, false, 0, "KTXswizzle", "bgr1"}
          .write(),
      Ktx2{97, 3, 3, 0, 6, {Bytes(432, 60)}, true, 1, "KTXorientation", "lu"}.write(),
      Ktx2{1000054000, 16, 8, 0, 1, {random_bytes(32), random_bytes(32)}}.write(),
      Dds{8, 8, 4, {}, 95, 2}.write(random_bytes(224)),
      Dds{5, 5, 2, {0x41, 0, 16, 0xF00, 0xF0, 0xF, 0xF000}, 0, 1, true}.write(random_bytes(348)),
      pvr_file(3, 0, 8, 16, random_bytes(64)),
      with_word(pvr_file(named("rgb", {5, 6, 5}), 4, 3, 2,
                         joined({words({0x03525650, 3, 3}), Bytes(15, 1)})),
                48, 15),
      joined({words({0x5CA1AB13, 0x09010405, 0x00070000, 0x00000100}), random_bytes(64)}),
      convert(picture, {"-compress", "rle"}, "a.tga"),
      convert(picture, {"-alpha", "off", "-type", "Palette", "-colors", "9", "-compress", "rle"},
              "a.tga"),
      convert(picture, {}, "a.bmp"),
      convert(picture, {"-alpha", "off", "-colors", "40", "-compress", "rle"}, "a.bmp"),
      convert(picture, {"-alpha", "off", "-colors", "9", "-compress", "none"}, "a.bmp")};
}

TEST(Parsers, NoCutFileGivesAWrongPicture) {
  for (const Bytes& file : files_for_our_parsers()) {
    const Contents whole = value_of(read_contents(file));
    for (size_t size = 0; size < file.size(); ++size) {
      const Result<Contents> cut = read_contents(ByteSpan(file).first(size));
      // A BMP's runs end in a mark that says nothing.
      ASSERT_TRUE(!cut.ok() || (size + 2 >= file.size() && cut->surfaces == whole.surfaces))
          << text_of(file).substr(0, 4) << " cut to " << size << " of " << file.size();
    }
  }
}

// Mostly for the sanitizers to judge.
TEST(Parsers, MutatedFilesAreReadWholeOrRefused) {
  constexpr uint64_t kLimit = 1 << 14;
  constexpr std::array<uint32_t, 8> kEdges = {0,          1,          2,          6,
                                              0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 0xFFFF};
  std::mt19937 random(5);
  for (const Bytes& original : files_for_our_parsers()) {
    std::array<int, 2> outcomes = {};
    // libastcenc is slow to start.
    const int turns = original[0] == 0x13 ? 30 : 400;
    for (int turn = 0; turn < turns; ++turn) {
      Bytes bytes = original;
      for (uint32_t changes = 1 + random() % 3; changes > 0; --changes) {
        const size_t at = random() % std::min<size_t>(bytes.size() - 4, turn % 2 == 0 ? 150 : ~0U);
        const uint32_t kind = random() % 3;
        if (kind == 0) bytes[at] ^= 1 << random() % 8;
        if (kind == 1) bytes[at] = random();
        if (kind == 2) store_le(&bytes[at & ~1], kEdges[random() % kEdges.size()]);
      }
      const Result<Contents> read = read_contents(file_of(bytes), Treatment::kColor, kLimit);
      ++outcomes[read.ok() ? 1 : 0];
      if (read.ok()) {
        ASSERT_LE(
            uint64_t{read->info.width} * read->info.height * read->info.layers * read->info.faces,
            kLimit);
      } else {
        // That code would blame the caller for the file.
        ASSERT_NE(read.error().code, ErrorCode::kInvalidArgument) << read.error().message;
      }
    }
    EXPECT_GT(std::min(outcomes[0], outcomes[1]), 0);
  }
}

// All of one level, by a reading of the file that shares no code with ours.
Bytes ktx2_level(const Bytes& file, uint32_t level) {
  const auto entry = load_le<std::array<uint64_t, 3>>(&file[80 + 24 * level]);
  const uint8_t* stored = &file[entry[0]];
  Bytes bytes(entry[2]);
  if (file[44] == 0) std::copy_n(stored, bytes.size(), bytes.begin());
  if (file[44] == 2) ZSTD_decompress(bytes.data(), bytes.size(), stored, entry[1]);
  if (file[44] != 3) return bytes;
  const TempFolder folder;
  write_file(folder / "level", {stored, entry[1]});
  return output_of(
      {"/usr/bin/python3", "-c",
       "import sys, zlib; sys.stdout.buffer.write(zlib.decompress(open(sys.argv[1], 'rb').read()))",
       folder / "level"});
}

void flip(std::vector<float>& texels, size_t width) {
  const size_t row = 4 * width;
  for (size_t top = 0, bottom = texels.size() - row; top < bottom; top += row, bottom -= row) {
    std::swap_ranges(&texels[top], &texels[top] + row, &texels[bottom]);
  }
}

TEST(ContainerCorpus, EverySurfaceOfEachKtx2MatchesAVulkanDriver) {
  REQUIRE_CORPUS();
  const Drivers drivers;
  for (const fs::path& path : corpus_files("formats/ktx2", ".ktx2")) {
    SCOPED_TRACE(path);
    const Bytes file = read_file(path);
    auto format = load_le<uint32_t>(&file[12]);
    if (format == 0 || file[28] != 0) {
      EXPECT_MENTIONS(failure_of(file), format == 0 ? "Basis Universal" : "volume");
      continue;
    }
    const Contents ours = value_of(read_contents(file));
    if (format >= 1000054000) {
      // No driver here has PVRTC. Its decoder has a reference elsewhere; this shows the container.
      EXPECT_TRUE(ours.surfaces[0] == texels_of(pvr_file(3, 0, 512, 512, ktx2_level(file, 0))));
      continue;
    }
    // A driver would take sRGB to linear light.
    if (ours.info.color_space == ColorSpace::kSrgb) format -= format < 131 ? 6 : 1;

    const size_t chains = std::max<size_t>(file[32], 1) * file[36];
    const uint32_t levels = file[40];
    ASSERT_EQ(ours.surfaces.size(), chains * levels);
    for (uint32_t level = 0; level < levels; ++level) {
      const Bytes stored = ktx2_level(file, level);
      for (size_t chain = 0, size = stored.size() / chains; chain < chains; ++chain) {
        const Image& image = ours.surfaces[chain * levels + level];
        auto sampled = drivers.sample(format, image, ByteSpan(stored).subspan(chain * size, size));
        if (path.filename() == "orient-up-metadata-u.ktx2") flip(sampled, image.width);
        EXPECT_LE(distance(image, ours.info.channels, sampled, format),
                  allowed_distance(format, image.format));
      }
    }
  }
}

TEST(ContainerCorpus, EverySurfaceOfEachDdsMatchesAVulkanDriverAndAnyReference) {
  REQUIRE_CORPUS();
  const Drivers drivers;
  for (const fs::path& path : corpus_files("formats/dds", ".dds")) {
    SCOPED_TRACE(path);
    const Bytes file = read_file(path);
    // By the last letter of DX10, DXT1 or DXT5.
    const bool extended = file[87] == '0';
    const uint32_t dxgi = extended ? std::min<uint32_t>(file[128], 98) : file[87] == '1' ? 71 : 77;
    const Layout& layout = *std::find_if(kLayouts.begin(), kLayouts.end(),
                                         [&](const Layout& one) { return one.dxgi == dxgi; });
    const uint32_t side = layout.vulkan >= 131 ? 4 : 1;
    const Contents ours = value_of(read_contents(file));
    ByteReader stored(ByteSpan(file).subspan(extended ? 148 : 128));
    for (const Image& image : ours.surfaces) {
      const size_t blocks =
          size_t{(image.width + side - 1) / side} * ((image.height + side - 1) / side);
      const auto sampled = drivers.sample(
          layout.vulkan, image, stored.take(blocks * side * side * layout.bits_per_texel / 8));
      EXPECT_LE(distance(image, ours.info.channels, sampled, layout.vulkan),
                allowed_distance(layout.vulkan, image.format));
    }
    EXPECT_TRUE(stored.rest().empty());

    const fs::path reference = fs::path(path).replace_extension("png");
    if (!fs::exists(reference)) continue;
    const sources::File opened = file_of(file);
    const Image narrow = value_of(read_surface(*value_of(sources::open_image(opened)), {},
                                               Treatment::kAsStored, Format::kRgba8));
    // The reference of BC6H is truncated to 8 bits.
    EXPECT_LE(largest_difference(narrow.bytes, texels_of(read_file(reference)).bytes),
              ours.info.format == Format::kRgba16f ? 1 : 0);
  }
}

TEST(ContainerCorpus, AstcAndPvrFilesMatchTheirReferences) {
  REQUIRE_CORPUS();
  for (const fs::path& path : corpus_files("formats/astc", ".astc")) {
    // These references take the first row as the bottom one. Today's astcenc takes it as the top.
    const Image reference = texels_of(read_file(fs::path(path).replace_extension("bmp")));
    Bytes flipped;
    for (uint32_t y = reference.height; y-- > 0;)
      append(flipped, {reference.view().row(y), reference.stride()});
    EXPECT_TRUE(texels_of(read_file(path)).bytes == flipped) << path;
  }
  const auto load = [](const char* name) {
    return value_of(sources::load_image(corpus() / "formats/pvr" / name));
  };
  EXPECT_TRUE(load("texture_compression_ptc14.pvr") == load("texture_compression_ptc14.pvr.png"));
  for (const char* name : {"shannon-pvrtc-4bpp-rgb.pvr", "shannon-pvrtc-4bpp-rgba.pvr"}) {
    EXPECT_GT(rgb_psnr(load(name).view(), load("shannon.png").view()), 30) << name;
  }
  for (const fs::path& path : corpus_files("formats/pvr", ".pvr")) {
    const Bytes file = read_file(path);
    EXPECT_EQ(value_of(read_contents(file)).surfaces.size(), file[44]) << path;
  }
}

}  // namespace
}  // namespace mipstream::test
