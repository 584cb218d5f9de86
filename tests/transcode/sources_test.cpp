// ImageMagick writes the files, so that the reader meets bytes that we did not make.

#include <sys/stat.h>

#include <cmath>

#include "common/container/hash.h"
#include "server/sources/folder.h"
#include "server/sources/image_reader.h"
#include "server/sources/images.h"
#include "tests/support/checks.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"

namespace mipstream::sources {
namespace {

namespace fs = std::filesystem;
using test::value_of;
using Words = std::vector<std::string>;

class Sources : public ::testing::Test {
 protected:
  fs::path convert(const Image& image, const Words& options, const std::string& name) {
    const fs::path raw = folder_ / "in.rgba";
    test::write_file(raw, image.bytes);
    Words command = {
        "convert", "-size", std::to_string(image.width) + "x" + std::to_string(image.height),
        "-depth",  "8",     raw};
    command.insert(command.end(), options.begin(), options.end());
    command.push_back(folder_ / name);
    const test::Outcome outcome = test::run(command);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return folder_ / name;
  }

  // We take no notice of a PNG's gAMA chunk.
  static Bytes reference(const fs::path& file) {
    const std::string raw =
        test::run({"convert", file.string() + "[0]", "-auto-orient", "-set", "colorspace", "sRGB",
                   "-depth", "16", "-endian", "LSB", "rgba:-"})
            .out;
    Bytes texels;
    for (size_t at = 0; at < raw.size(); at += 2) {
      texels.push_back((load_le<uint16_t>(&raw[at]) + 128) / 257);
    }
    return texels;
  }

  test::TempFolder folder_;
};

TEST_F(Sources, EveryLayoutGivesImageMagicksTexels) {
  const Image image = test::scene_with_alpha(37, 41);
  const std::vector<std::pair<Words, std::string>> cases = {
      {{}, "rgba.png"},
      {{"-alpha", "off", "-interlace", "PNG"}, "interlaced.png"},
      {{"-colorspace", "gray"}, "grey-alpha.png"},
      {{"-alpha", "off", "-monochrome"}, "one-bit.png"},
      {{"-colors", "16", "-type", "PaletteAlpha"}, "palette.png"},
      {{"-depth", "16", "-evaluate", "multiply", "0.93"}, "deep.png"},
      {{"-alpha", "off"}, "baseline.jpg"},
      {{"-alpha", "off", "-interlace", "JPEG", "-colorspace", "gray"}, "progressive-grey.jpg"},
      {{"-define", "webp:lossless=true"}, "lossless.webp"},
      {{"-compress", "lzw"}, "strips.tif"},
      {{"-depth", "16", "-define", "tiff:tile-geometry=16x16"}, "tiles.tif"}};
  for (const auto& [options, name] : cases) {
    // The content decides, whatever the name says.
    const fs::path file = convert(image, options, name);
    fs::copy_file(file, folder_ / "any.gif", fs::copy_options::overwrite_existing);
    EXPECT_TRUE(value_of(load_image(folder_ / "any.gif")).bytes == reference(file)) << name;
  }
}

TEST_F(Sources, EveryOrientationComesOutUpright) {
  for (const char* orientation : {"TopRight", "BottomRight", "BottomLeft", "LeftTop", "RightTop",
                                  "RightBottom", "LeftBottom"}) {
    const fs::path file = convert(test::scene(40, 70), {"-orient", orientation}, "turned.tif");
    EXPECT_TRUE(value_of(load_image(file)).bytes == reference(file)) << orientation;
  }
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

TEST_F(Sources, AProfileIsAppliedToColourAndNotToAlpha) {
  test::write_file(folder_ / "linear.icc", linear_profile());
  const Image image = test::scene_with_alpha(32, 32);
  for (const char* depth : {"8", "16"}) {
    const Image loaded = value_of(
        load_image(convert(image, {"-depth", depth, "-profile", folder_ / "linear.icc"}, "a.tif")));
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

TEST_F(Sources, CmykKeepsItsHues) {
  Image image(48, 16);
  for (size_t texel = 0; texel < size_t{48} * 16; ++texel) {
    store_le<uint32_t>(&image.bytes[4 * texel], 0xFF000000 | 0xFF << texel % 48 / 16 * 8);
  }
  for (const char* name : {"ink.jpg", "ink.tif"}) {
    const Image loaded =
        value_of(load_image(convert(image, {"-alpha", "off", "-colorspace", "CMYK"}, name)));
    for (int channel = 0; channel < 3; ++channel) {
      const uint8_t* texel = &loaded.bytes[4 * (16 * channel + 8)];
      EXPECT_EQ(std::max_element(texel, texel + 3) - texel, channel) << name;
      EXPECT_EQ(texel[3], 255);
    }
  }
}

TEST_F(Sources, NoTruncationGivesAWrongPicture) {
  const std::vector<std::pair<Words, std::string>> cases = {
      {{}, "a.png"},  {{"-interlace", "PNG"}, "b.png"},
      {{}, "a.jpg"},  {{"-interlace", "JPEG"}, "b.jpg"},
      {{}, "a.webp"}, {{"-define", "webp:lossless=true"}, "b.webp"},
      {{}, "a.tif"},  {{"-define", "tiff:tile-geometry=16x16", "-compress", "zip"}, "b.tif"}};
  for (const auto& [options, name] : cases) {
    const fs::path file = convert(test::scene(40, 40), options, name);
    const Image whole = value_of(load_image(file));
    for (size_t size = fs::file_size(file), cut = 1; size > cut; cut += 1 + cut / 4) {
      fs::resize_file(file, size - cut);
      const Result<Image> loaded = load_image(file);
      // A TIFF may end in tags that do not matter.
      if (loaded.ok() && name.ends_with("tif") && *loaded == whole) continue;
      ASSERT_FALSE(loaded.ok()) << name << " less " << cut << " bytes";
      ASSERT_TRUE(loaded.error().message.starts_with(file.string() + ": "));
    }
  }
}

TEST_F(Sources, DamageInTheMiddleFails) {
  for (const char* name : {"a.png", "a.jpg"}) {
    const fs::path file = convert(test::scene(200, 200), {}, name);
    Bytes bytes = test::read_file(file);
    bytes.erase(bytes.begin() + bytes.size() / 2, bytes.begin() + bytes.size() * 3 / 4);
    test::write_file(file, bytes);
    EXPECT_FALSE(load_image(file).ok()) << name;
  }
}

TEST_F(Sources, RefusesByNameWhatItCannotTake) {
  const File large = value_of(File::open(convert(test::scene(40, 30), {}, "a.png")));
  EXPECT_OK(open_image(large, 1200));
  EXPECT_EQ(open_image(large, 1199).error().message,
            "the image is 40x30, over the limit of 1199 texels");
  const fs::path integers = convert(test::scene(8, 8), {"-depth", "32"}, "wide.tif");
  for (const fs::path& file : {integers, convert(test::scene(8, 8), {}, "a.gif")}) {
    EXPECT_EQ(load_image(file).error().code, ErrorCode::kUnsupported);
  }
}

TEST_F(Sources, WrittenPngsReadTheSameInImageMagick) {
  for (const Image& image : {test::scene(33, 20), test::scene_with_alpha(33, 20)}) {
    const ImageView window = image.view().window(1, 2, 30, 17);
    test::write_file(folder_ / "out.png", value_of(encode_png(window)));
    EXPECT_TRUE(reference(folder_ / "out.png") == Image(window).bytes);
  }
}

TEST_F(Sources, CorpusFilesMatchImageMagickOrAreRefused) {
  REQUIRE_CORPUS();
  const fs::path formats = test::corpus() / "formats";
  for (const auto& entry : fs::directory_iterator(formats / "pngsuite-invalid")) {
    EXPECT_FALSE(load_image(entry.path()).ok()) << entry.path();
  }
  for (const char* kind : {"pngsuite", "jpeg", "tiff", "webp"}) {
    for (const auto& entry : fs::directory_iterator(formats / kind)) {
      const Image image = value_of(load_image(entry.path()));
      // reference() would take its inks for RGB.
      if (entry.path().filename() == "pil_sample_cmyk.jpg") continue;
      EXPECT_TRUE(image.bytes == reference(entry.path())) << entry.path();
    }
  }
}

TEST_F(Sources, AFolderOpensNothingOutsideItself) {
  test::write_file(folder_ / "root/sub/in", "in");
  test::write_file(folder_ / "root/.hidden/file", "hidden");
  test::write_file(folder_ / "root-beside/out", "out");
  fs::create_symlink("sub/in", folder_ / "root/relative");
  fs::create_symlink(folder_ / "root/sub", folder_ / "root/absolute");
  fs::create_symlink("../root-beside/out", folder_ / "root/to-file");
  fs::create_symlink(folder_ / "root-beside", folder_ / "root/to-folder");
  fs::create_symlink("loop", folder_ / "root/loop");
  ASSERT_EQ(mkfifo((folder_ / "root/fifo").c_str(), 0600), 0);
  const Folder folder = value_of(Folder::open(folder_ / "root"));
  for (const char* path : {"sub/in", "relative", "absolute/in"}) EXPECT_OK(folder.open_file(path));
  for (const std::string& path : {std::string("../root-beside/out"),
                                  {"sub/../../root-beside/out"},
                                  {"to-file"},
                                  {"to-folder/out"},
                                  {"loop"},
                                  {"fifo"},
                                  {"sub"},
                                  {""},
                                  {".hidden/file"},
                                  {"sub/in\0x", 8},
                                  (folder_ / "root-beside/out").string()}) {
    EXPECT_FALSE(folder.open_file(path).ok()) << path;
  }
  EXPECT_FALSE(folder.list("to-folder/").ok());
  EXPECT_EQ(value_of(folder.list("")).folders, (Words{"absolute", "sub"}));
}

}  // namespace
}  // namespace mipstream::sources
