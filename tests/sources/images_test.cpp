// Plain images. Other programs write the files, so that the readers meet bytes that we did not
// make.
#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfOutputFile.h>
#include <ImfTiledRgbaFile.h>

#include <cmath>

#include "common/container/hash.h"
#include "common/core/half.h"
#include "server/sources/images.h"
#include "tests/sources/fixtures.h"
#include "tests/support/pictures.h"

namespace mipstream::test {
namespace {

namespace fs = std::filesystem;
using sources::Treatment;
using Halves = std::vector<uint16_t>;

Halves halves_of(const Image& image) {
  Halves halves(image.bytes.size() / 2);
  std::memcpy(halves.data(), image.bytes.data(), image.bytes.size());
  return halves;
}

// Pillow's RGBA8 of each file, end to end.
Bytes pillow_texels(const std::vector<fs::path>& files) {
  Words command = {"/usr/bin/python3", "-c",
                   "import sys; from PIL import Image\n"
                   "for name in sys.argv[1:]: "
                   "sys.stdout.buffer.write(Image.open(name).convert('RGBA').tobytes())"};
  command.insert(command.end(), files.begin(), files.end());
  return output_of(command);
}

void expect_magicks_texels(const std::vector<fs::path>& files) {
  const Bytes all = magick_texels(files);
  ByteReader theirs(all);
  for (const fs::path& file : files) {
    const Bytes ours = widened(texels_of(read_file(file)));
    EXPECT_EQ(largest_difference(ours, theirs.take(ours.size())), 0) << file;
  }
  EXPECT_TRUE(theirs.rest().empty());
}

// A file in another type, written by libvips.
Bytes vips_copy(const Bytes& file, const std::string& name) {
  const TempFolder folder;
  write_file(folder / "in", file);
  output_of({"vips", "copy", folder / "in", folder / name});
  return read_file(folder / name);
}

TEST(Images, EveryLayoutGivesImageMagicksTexelsAtFullDepth) {
  struct Case {
    Words options;
    std::string name;
    Channels channels;
  };
  using enum Channels;
  const TempFolder folder;
  std::vector<fs::path> files;
  for (const Case& one : std::vector<Case>{
           {{}, "rgba.png", kRgba},
           {{"-alpha", "off", "-interlace", "PNG"}, "interlaced.png", kRgb},
           {{"-colorspace", "gray"}, "grey-alpha.png", kGrayAlpha},
           {{"-alpha", "off", "-monochrome"}, "one-bit.png", kGray},
           {{"-colors", "16", "-type", "PaletteAlpha"}, "palette.png", kRgba},
           {{"-depth", "16", "-evaluate", "multiply", "0.93"}, "deep.png", kRgba},
           {{"-alpha", "off"}, "baseline.jpg", kRgb},
           {{"-alpha", "off", "-interlace", "JPEG", "-colorspace", "gray"},
            "progressive.jpg",
            kGray},
           {{"-define", "webp:lossless=true"}, "lossless.webp", kRgba},
           {{"-compress", "lzw"}, "strips.tif", kRgba},
           {{"-interlace", "plane"}, "planes.tif", kRgba},
           {{"-depth", "16", "-define", "tiff:tile-geometry=16x16"}, "tiles.tif", kRgba},
           {{"-depth", "16", "-evaluate", "multiply", "0.93", "-interlace", "plane", "-define",
             "tiff:tile-geometry=16x16", "-define", "tiff:endian=msb"},
            "tiled-planes.tif",
            kRgba},
           {{"-orient", "BottomLeft"}, "bottom-up.tga", kRgba},
           {{"-alpha", "off", "-compress", "rle", "-orient", "BottomLeft"}, "runs.tga", kRgb},
           {{"-alpha", "off", "-colorspace", "gray", "-orient", "TopRight"}, "mirrored.tga", kGray},
           {{}, "masks.bmp", kRgba},
           {{"-alpha", "off", "-define", "bmp:format=bmp2"}, "os2.bmp", kRgb},
           {{"-alpha", "off", "-colors", "99", "-compress", "rle"}, "runs.bmp", kRgb},
           {{"-alpha", "off", "-monochrome"}, "one-bit.bmp", kGray}}) {
    const Bytes file = convert(scene_with_alpha(37, 41), one.options, one.name);
    EXPECT_EQ(value_of(read_contents(file)).info.channels, one.channels) << one.name;
    write_file(files.emplace_back(folder / one.name), file);
  }
  expect_magicks_texels(files);
}

TEST(Images, EveryOrientationComesOutUpright) {
  const TempFolder folder;
  std::vector<fs::path> files;
  for (const std::string orientation : {"TopRight", "BottomRight", "BottomLeft", "LeftTop",
                                        "RightTop", "RightBottom", "LeftBottom"}) {
    write_file(files.emplace_back(folder / (orientation + ".tif")),
               convert(scene(40, 70), {"-orient", orientation}, "a.tif"));
    // Tiles in planes take another way in.
    EXPECT_TRUE(texels_of(convert(scene(40, 70),
                                  {"-orient", orientation, "-interlace", "plane", "-define",
                                   "tiff:tile-geometry=16x16"},
                                  "a.tif")) == texels_of(read_file(files.back())))
        << orientation;
  }
  expect_magicks_texels(files);
}

TEST(Images, AvifKeepsItsDepthAndItsOpaqueAlpha) {
  const TempFolder folder;
  const Image picture = scene_with_alpha(48, 32);
  write_file(folder / "in.png", value_of(sources::encode_png(picture.view())));
  for (const std::string depth : {"8", "10", "12"}) {
    output_of({"avifenc", "--speed", "10", "--min", "0", "--max", "0", "--cicp", "1/13/0",
               "--depth", depth, folder / "in.png", folder / "a.avif"});
    EXPECT_TRUE(value_of(sources::load_image(folder / "a.avif")) == picture) << depth;
    const Bytes file = read_file(folder / "a.avif");
    const Image deep = texels_of(file);
    EXPECT_EQ(deep.format, depth == "8" ? Format::kRgba8 : Format::kRgba16);
    const Bytes wide = widened(deep);
    for (size_t alpha = 3; alpha < picture.bytes.size(); alpha += 4) {
      ASSERT_EQ(load_le<uint16_t>(&wide[2 * alpha]) == 65535, picture.bytes[alpha] == 255);
    }
    EXPECT_NE(failure_of(ByteSpan(file).first(file.size() / 2)), "");
  }
}

Bytes tga_file(uint8_t kind, uint16_t width, uint16_t height, uint8_t bits, uint8_t descriptor,
               const Bytes& texels) {
  return joined({words({uint32_t{kind} << 16, 0, 0, width | uint32_t{height} << 16}),
                 Bytes{bits, descriptor}, texels});
}

TEST(Images, TgaRunsCrossRowsAndUndeclaredAlphaCountsIfUsed) {
  EXPECT_EQ(texels_of(tga_file(11, 2, 2, 8, 0, {0x82, 5, 0, 9})).bytes,
            words({0xFF050505, 0xFF090909, 0xFF050505, 0xFF050505}));
  EXPECT_EQ(texels_of(tga_file(2, 2, 1, 32, 0, words({0x010203, 0x040506}))).bytes,
            words({0xFF030201, 0xFF060504}));
  EXPECT_EQ(texels_of(tga_file(2, 2, 1, 32, 0, words({0x010203, 0x7040506}))).bytes,
            words({0x030201, 0x7060504}));
  EXPECT_EQ(texels_of(tga_file(2, 1, 1, 32, 8, words({0x010203}))).bytes, words({0x030201}));
  EXPECT_EQ(texels_of(tga_file(2, 2, 1, 16, 1, words({0x001FFC00}))).bytes,
            words({0xFF0000FF, 0x00FF0000}));
}

TEST(Images, BmpRunsJumpAndEndEarly) {
  // A run of three; a jump up a row; three literals, padded; the end, with a row still blank.
  const Bytes runs = {3, 0x12, 0, 2, 0, 1, 0, 3, 0x21, 0x20, 0, 1};
  const Bytes file =
      joined({bytes_of("BM"),
              words({78, 0, 66, 40, 6, 3, 0x40001, 2, 12, 0, 0, 3, 0, 0, 0x10, 0x20}), runs});
  const Image image = texels_of(file);
  Bytes blues;
  for (size_t at = 2; at < image.bytes.size(); at += 4) blues.push_back(image.bytes[at] >> 4);
  EXPECT_EQ(blues, (Bytes{0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 2, 1, 2, 1, 0, 0, 0}));
}

// A version 2 ICC profile with sRGB's primaries and linear light.
Bytes linear_profile() {
  Bytes out;
  const auto word = [&](uint32_t value) { append_le(out, __builtin_bswap32(value)); };
  const auto text = [&](std::string_view letters) { append(out, bytes_of(letters)); };
  const std::array<std::array<double, 3>, 4> points = {{{0.4361, 0.2225, 0.0139},
                                                        {0.3851, 0.7169, 0.0971},
                                                        {0.1431, 0.0606, 0.7141},
                                                        {0.9642, 1, 0.8249}}};
  constexpr uint32_t kData = 128 + 4 + 7 * 12;
  for (const uint32_t value : {kData + 4 * 20 + 12, 0U, 0x02100000U}) word(value);
  text("mntrRGB XYZ ");
  out.resize(36);
  text("acsp");
  out.resize(68);
  for (const double part : points[3]) word(std::lround(part * 65536));
  out.resize(128);
  word(7);
  for (uint32_t tag = 0; tag < 7; ++tag) {
    text(std::string_view("rXYZgXYZbXYZwtptrTRCgTRCbTRC").substr(4 * tag, 4));
    word(kData + 20 * std::min(tag, 4U));
    word(tag < 4 ? 20 : 12);
  }
  for (const auto& point : points) {
    text("XYZ ");
    word(0);
    for (const double part : point) word(std::lround(part * 65536));
  }
  text("curv");
  out.resize(out.size() + 8);
  return out;
}

TEST(Images, AProfileTouchesColourButNeitherAlphaNorData) {
  const TempFolder folder;
  write_file(folder / "linear.icc", linear_profile());
  const Image image = scene_with_alpha(32, 32);
  for (const char* depth : {"8", "16"}) {
    const sources::File file =
        file_of(convert(image, {"-depth", depth, "-profile", folder / "linear.icc"}, "a.tif"));
    const auto reader = value_of(sources::open_image(file));
    EXPECT_EQ(
        widened(value_of(read_surface(*reader, {}, Treatment::kAsStored, reader->info().format))),
        widened(image));
    const Image loaded = value_of(read_surface(*reader, {}, Treatment::kColor, Format::kRgba8));
    for (size_t at = 0; at < image.bytes.size(); ++at) {
      const double light = image.bytes[at] / 255.0;
      const double coded =
          light <= 0.0031308 ? 12.92 * light : 1.055 * std::pow(light, 1 / 2.4) - 0.055;
      ASSERT_NEAR(loaded.bytes[at], at % 4 == 3 ? image.bytes[at] : 255 * coded,
                  at % 4 == 3 ? 0 : 3)
          << depth << " bits, byte " << at;
    }
  }
}

TEST(Images, AssociatedAlphaInATiffIsUndoneForColourAlone) {
  Image image(1, 1);
  image.bytes = {50, 100, 255, 51};
  const Bytes file =
      convert(image, {"-define", "tiff:alpha=associated", "-type", "TrueColorAlpha"}, "a.tif");
  EXPECT_EQ(texels_of(file, Treatment::kAsStored).bytes, (Bytes{10, 20, 51, 51}));
  EXPECT_EQ(texels_of(file, Treatment::kColor), image);
}

TEST(Images, CmykWithoutAProfileGivesPillowsTexels) {
  const TempFolder folder;
  for (const char* name : {"ink.jpg", "ink.tif"}) {
    write_file(folder / name,
               convert(scene(48, 16), {"-alpha", "off", "-colorspace", "CMYK"}, name));
    EXPECT_EQ(texels_of(read_file(folder / name)).bytes, pillow_texels({folder / name})) << name;
  }
}

// 32-bit channels of one row, each with the same values.
Bytes exr_file(const Words& channels, std::vector<float> values) {
  const TempFolder folder;
  const int width = static_cast<int>(values.size());
  Imf::Header header(width, 1);
  header.dataWindow() = {{0, -7}, {width - 1, -7}};
  Imf::FrameBuffer buffer;
  for (const std::string& name : channels) {
    header.channels().insert(name, Imf::Channel(Imf::FLOAT));
    buffer.insert(name, Imf::Slice(Imf::FLOAT, reinterpret_cast<char*>(values.data()), 4, 0));
  }
  {
    Imf::OutputFile file((folder / "a.exr").c_str(), header);
    file.setFrameBuffer(buffer);
    file.writePixels(1);
  }
  return read_file(folder / "a.exr");
}

TEST(Hdr, NanBecomesZeroInfinityTheLargestHalfAndNegativesStay) {
  const std::vector<float> values = {NAN, INFINITY, -INFINITY, 1e9, -2, 0.5};
  Halves expected;
  for (const uint16_t half : {0, 0x7BFF, 0xFBFF, 0x7BFF, 0xC000, 0x3800}) {
    expected.insert(expected.end(), {half, half, half, kHalfOne});
  }
  const ByteSpan raw(reinterpret_cast<const uint8_t*>(values.data()), 24);
  const Bytes pfm = joined({bytes_of("Pf\n6 1\n-1.0\n"), raw});
  for (const Bytes& file :
       {exr_file({"R", "G", "B"}, values), exr_file({"Y"}, values), exr_file({"R"}, values),
        exr_file({"view.depth.Z", "view.lit.R", "view.lit.G", "view.lit.B"}, values),
        Dds{6, 1, 1, {}, 41}.write(raw), vips_copy(pfm, "a.tif")}) {
    const Contents read = value_of(read_contents(file));
    EXPECT_EQ(halves_of(read.surfaces[0]), expected);
    EXPECT_EQ(read.info.color_space, ColorSpace::kLinear);
  }
  EXPECT_MENTIONS(failure_of(exr_file({"Z"}, values)), "no channel named R or Y");

  const sources::File file = file_of(exr_file({"Y"}, {0.5, 7, -1}));
  const auto reader = value_of(sources::open_image(file));
  EXPECT_EQ(value_of(read_surface(*reader, {}, Treatment::kColor, Format::kRgba8)).bytes,
            words({0xFFBCBCBC, ~0U, 0xFF000000}));
  EXPECT_EQ(value_of(read_surface(*reader, {}, Treatment::kAsStored, Format::kRgba8)).bytes[0],
            128);
}

Image finite_halves(uint32_t width, uint32_t height) {
  Image image(width, height, Format::kRgba16f);
  image.bytes = random_bytes(image.bytes.size(), width);
  for (size_t at = 1; at < image.bytes.size(); at += 2) image.bytes[at] &= 0xFB;
  return image;
}

TEST(Hdr, ATiledExrKeepsItsLevels) {
  const TempFolder folder;
  std::vector<Image> levels;
  {
    Imf::TiledRgbaOutputFile file((folder / "a.exr").c_str(), 45, 21, 16, 8, Imf::MIPMAP_LEVELS);
    for (int level = 0; level < file.numLevels(); ++level) {
      levels.push_back(finite_halves(file.levelWidth(level), file.levelHeight(level)));
      file.setFrameBuffer(reinterpret_cast<Imf::Rgba*>(levels.back().bytes.data()), 1,
                          levels.back().width);
      file.writeTiles(0, file.numXTiles(level) - 1, 0, file.numYTiles(level) - 1, level);
    }
  }
  EXPECT_EQ(levels.size(), 6U);
  EXPECT_TRUE(value_of(read_contents(read_file(folder / "a.exr"))).surfaces == levels);
}

TEST(Hdr, RadianceInEveryOrientation) {
  // Red is 1, 2, 3 ... 6 in the file's order.
  Bytes texels;
  for (uint8_t red = 1; red <= 6; ++red)
    append(texels, Bytes{static_cast<uint8_t>(32 * red), 0, 16, 131});
  for (const auto& [line, order] : {std::pair("-Y 2 +X 3", "123456"),
                                    {"-Y 2 -X 3", "321654"},
                                    {"+Y 2 +X 3", "456123"},
                                    {"+Y 2 -X 3", "654321"},
                                    {"+X 2 -Y 3", "142536"},
                                    {"-X 2 -Y 3", "415263"},
                                    {"-X 2 +Y 3", "635241"},
                                    {"+X 2 +Y 3", "362514"}}) {
    const std::string header = std::string("#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n") + line + "\n";
    Halves expected;
    for (const char red : std::string_view(order)) {
      expected.insert(expected.end(), {float_to_half(red - '0'), 0, 0x3800, kHalfOne});
    }
    EXPECT_EQ(halves_of(texels_of(joined({bytes_of(header), texels}))), expected) << line;
  }
  EXPECT_MENTIONS(failure_of(bytes_of("#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\nabcd")),
                  "XYZE");
}

TEST(Writers, PngAndExrReadTheSameElsewhere) {
  const TempFolder folder;
  Image deep(33, 20, Format::kRgba16);
  deep.bytes = random_bytes(deep.bytes.size());
  for (const Image& image : {scene(33, 20), scene_with_alpha(33, 20), deep}) {
    const ImageView window = image.view().window(1, 2, 30, 17);
    write_file(folder / "out.png", value_of(sources::encode_png(window)));
    EXPECT_TRUE(magick_texels({folder / "out.png"}) == widened(Image(window)));
  }
  const Image halves = finite_halves(33, 20);
  const ImageView window = halves.view().window(1, 2, 30, 17);
  write_file(folder / "out.exr", value_of(sources::encode_exr(window)));
  // libvips has an EXR reader of its own. It gives floats, with alpha up to 255.
  output_of({"vips", "rawsave", folder / "out.exr", folder / "out.raw"});
  Bytes expected;
  for (const uint16_t half : halves_of(Image(window))) {
    append_le(expected, half_to_float(half) * (expected.size() % 16 == 12 ? 255.0F : 1.0F));
  }
  EXPECT_TRUE(read_file(folder / "out.raw") == expected);
  EXPECT_FALSE(sources::encode_png(window).ok());
  EXPECT_FALSE(sources::encode_exr(deep.view()).ok());
}

TEST(Images, NoTruncationGivesAWrongPicture) {
  std::vector<Bytes> files = {value_of(sources::encode_exr(finite_halves(40, 40).view()))};
  for (const auto& [options, name] : std::vector<std::pair<Words, std::string>>{
           {{}, "a.png"},
           {{"-interlace", "PNG"}, "a.png"},
           {{}, "a.jpg"},
           {{"-interlace", "JPEG"}, "a.jpg"},
           {{}, "a.webp"},
           {{"-define", "webp:lossless=true"}, "a.webp"},
           {{}, "a.tif"},
           {{}, "a.hdr"},
           {{"-define", "tiff:tile-geometry=16x16", "-compress", "zip"}, "a.tif"},
           {{"-define", "tiff:tile-geometry=16x16", "-interlace", "plane"}, "a.tif"}}) {
    files.push_back(convert(scene(40, 40), options, name));
  }
  for (const Bytes& file : files) {
    const Image whole = texels_of(file);
    for (size_t cut = 1; cut < file.size(); cut += 1 + cut / 4) {
      const Result<Contents> read = read_contents(ByteSpan(file).first(file.size() - cut));
      // A TIFF may end in tags that do not matter.
      ASSERT_TRUE(!read.ok() || (file[0] == 'I' && read->surfaces[0] == whole))
          << text_of(file).substr(0, 4) << " less " << cut << " bytes";
    }
  }
}

TEST(Images, DamageInTheMiddleFails) {
  for (const char* name : {"a.png", "a.jpg"}) {
    Bytes bytes = convert(scene(200, 200), {}, name);
    bytes.erase(bytes.begin() + bytes.size() / 2, bytes.begin() + bytes.size() * 3 / 4);
    EXPECT_MENTIONS(failure_of(bytes), "damaged or truncated");
  }
}

TEST(Images, AnErrorCarriesLibpngsCause) {
  Bytes png = value_of(sources::encode_png(scene(8, 8).view()));
  png[29] ^= 1;
  EXPECT_MENTIONS(failure_of(png), "IHDR: CRC error");
}

TEST(Images, EveryTypeIsHeldToTheLimit) {
  const Image picture = scene(40, 30);
  std::vector<Bytes> files = {
      value_of(sources::encode_exr(finite_halves(40, 30).view())),
      convert(picture, {"-define", "tiff:tile-geometry=16x16", "-interlace", "plane"}, "a.tif")};
  for (const char* name :
       {"a.png", "a.jpg", "a.webp", "a.tif", "a.tga", "a.bmp", "a.hdr", "a.dds"}) {
    files.push_back(convert(picture, {}, name));
  }
  for (const Bytes& bytes : files) {
    const sources::File file = file_of(bytes);
    EXPECT_OK(sources::open_image(file, 1200));
    EXPECT_EQ(sources::open_image(file, 1199).error().message,
              "the image is 40x30, over the limit of 1199 texels");
  }
}

TEST(Images, OtherFilesAreRefusedByName) {
  EXPECT_MENTIONS(failure_of(convert(scene(8, 8), {"-depth", "32"}, "a.tif")), "32-bit integers");
  EXPECT_MENTIONS(failure_of(convert(scene(8, 8), {}, "a.gif")), "a GIF file");
  EXPECT_MENTIONS(failure_of(convert(scene(8, 8), {}, "a.psd")), "a Photoshop file");
  EXPECT_MENTIONS(failure_of(bytes_of("version https://git-lfs.github.com/spec/v1\n")),
                  "git lfs pull");
  EXPECT_MENTIONS(failure_of(bytes_of("BMX bikes are listed in this file")), "not a PNG");
  EXPECT_EQ(failure_of({}), "the file is empty");
}

TEST(ImageCorpus, PngJpegTiffAndWebpMatchImageMagick) {
  REQUIRE_CORPUS();
  const fs::path cmyk = corpus() / "formats/jpeg/pil_sample_cmyk.jpg";
  for (const std::string kind : {"pngsuite", "jpeg", "tiff", "webp"}) {
    std::vector<fs::path> files = corpus_files("formats/" + kind);
    std::erase(files, cmyk);
    expect_magicks_texels(files);
  }
  EXPECT_EQ(texels_of(read_file(cmyk)).bytes, pillow_texels({cmyk}));
}

TEST(ImageCorpus, TgaAndBmpMatchPillow) {
  REQUIRE_CORPUS();
  // Pillow 9 drops the last texel of an odd run of 4-bit literals.
  const fs::path nibbles = corpus() / "formats/bmp/pal4rle.bmp";
  expect_magicks_texels({nibbles});
  for (const std::string kind : {"tga", "bmp"}) {
    std::vector<fs::path> files = corpus_files("formats", "." + kind);
    std::erase(files, nibbles);
    const Bytes all = pillow_texels(files);
    ByteReader theirs(all);
    for (const fs::path& file : files) {
      const Bytes ours = texels_of(read_file(file)).bytes;
      // Pillow widens five and six bits by truncation, and we round, as a GPU does.
      EXPECT_LE(largest_difference(ours, theirs.take(ours.size())),
                file.filename() == "rgb16-565.bmp" ? 1 : 0)
          << file;
    }
  }
}

TEST(ImageCorpus, HdrFilesMatchLibvipsFloats) {
  REQUIRE_CORPUS();
  const TempFolder folder;
  for (const fs::path& file : corpus_files("hdr")) {
    const bool exr = file.extension() == ".exr";
    if (!exr) output_of({"vips", "rad2float", file, folder / "floats.v"});
    output_of({"vips", "rawsave", exr ? file : folder / "floats.v", folder / "out.raw"});
    const Bytes theirs = read_file(folder / "out.raw");
    const Halves ours = halves_of(texels_of(read_file(file)));
    const size_t bands = exr ? 4 : 3;
    ASSERT_EQ(theirs.size(), ours.size() * bands);
    size_t wrong = 0;
    for (size_t texel = 0; texel < ours.size() / 4; ++texel) {
      const auto color = load_le<std::array<float, 3>>(&theirs[texel * bands * 4]);
      // It adds half a step to each mantissa of RGBE.
      const float slack = exr ? 0 : std::max({color[0], color[1], color[2]}) / 255 + 1e-7F;
      for (size_t c = 0; c < 3; ++c) {
        wrong +=
            std::abs(half_to_float(ours[4 * texel + c]) - std::min(color[c], kLargestHalf)) > slack;
      }
    }
    EXPECT_EQ(wrong, 0U) << file;
  }
}

TEST(ImageCorpus, InvalidFilesAndHalvesOfValidOnesFail) {
  REQUIRE_CORPUS();
  for (const fs::path& file : corpus_files("formats/pngsuite-invalid")) {
    EXPECT_NE(failure_of(read_file(file)), "") << file;
  }
  for (const char* folder : {"formats", "hdr"}) {
    for (const fs::path& file : corpus_files(folder)) {
      const Bytes bytes = read_file(file);
      EXPECT_NE(failure_of(ByteSpan(bytes).first(bytes.size() / 2)), "") << file;
    }
  }
}

}  // namespace
}  // namespace mipstream::test
