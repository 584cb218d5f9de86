// Makes small source files, and reads them back.
#pragma once

#include <string>
#include <vector>

#include "server/sources/image_reader.h"
#include "tests/support/checks.h"
#include "tests/support/programs.h"

namespace mipstream::test {

using Words = std::vector<std::string>;

// What a file says, and all its surfaces in info.format: by layer, then face, then level.
struct Contents {
  sources::SourceInfo info;
  std::vector<Image> surfaces;
};

sources::File file_of(ByteSpan bytes);
Result<Contents> read_contents(const sources::File& file,
                               sources::Treatment treatment = sources::Treatment::kColor,
                               uint64_t max_texels = kMaxImageTexels);
Result<Contents> read_contents(ByteSpan bytes,
                               sources::Treatment treatment = sources::Treatment::kColor);
// The first surface. A failure throws.
Image texels_of(ByteSpan bytes, sources::Treatment treatment = sources::Treatment::kColor);
// The error's message, or nothing if the file reads to its end.
std::string failure_of(ByteSpan bytes);

Bytes random_bytes(size_t size, uint32_t seed = 1);
Bytes joined(std::initializer_list<ByteSpan> parts);
Bytes words(std::initializer_list<uint32_t> values);
Bytes with_word(Bytes bytes, size_t offset, uint32_t value);
// Its standard output. A failure throws.
Bytes output_of(const Words& command);
// Has ImageMagick write RGBA8 `image` in the type of `name`.
Bytes convert(const Image& image, const Words& options, const std::string& name);
// ImageMagick's upright RGBA16 of each file, end to end.
Bytes magick_texels(const std::vector<std::filesystem::path>& files);
// RGBA8 scaled to RGBA16, or any other as it is.
Bytes widened(const Image& image);
int largest_difference(ByteSpan a, ByteSpan b);
std::vector<std::filesystem::path> corpus_files(const std::string& folder,
                                                const std::string& extension = "");

struct Ktx2 {
  uint32_t vulkan_format = 37;
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t layers = 0;
  uint32_t faces = 1;
  std::vector<Bytes> levels;
  bool zstd = false;
  uint8_t descriptor_flags = 0;
  std::string key;
  std::string value;

  Bytes write() const;
};

struct Dds {
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t levels = 1;
  // Flags, code, bits a texel, and four masks.
  std::array<uint32_t, 7> pixel_format = {};
  // If this is set, a DX10 header follows.
  uint32_t dxgi_format = 0;
  uint32_t layers = 1;
  bool cube = false;

  Bytes write(ByteSpan texels) const;
};

Bytes pvr_file(uint64_t pixel_format, uint32_t channel_type, uint32_t width, uint32_t height,
               ByteSpan texels);

}  // namespace mipstream::test

#define EXPECT_MENTIONS(text, part) EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, text)
