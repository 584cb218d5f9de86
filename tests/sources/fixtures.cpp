#include "tests/sources/fixtures.h"

#include <sys/mman.h>
#include <unistd.h>
#include <zstd.h>

#include <algorithm>

#include "common/container/hash.h"
#include "tests/support/pictures.h"

namespace mipstream::test {

namespace fs = std::filesystem;
using sources::Treatment;

sources::File file_of(ByteSpan bytes) {
  sources::Descriptor memory(memfd_create("source", MFD_CLOEXEC));
  EXPECT_EQ(write(memory.get(), bytes.data(), bytes.size()), static_cast<ssize_t>(bytes.size()));
  return value_of(sources::File::adopt(std::move(memory)));
}

Result<Contents> read_contents(const sources::File& file, Treatment treatment,
                               uint64_t max_texels) {
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file, max_texels));
  Contents contents = {reader->info()};
  const sources::SourceInfo& info = contents.info;
  for (uint32_t chain = 0; chain < info.layers * info.faces; ++chain) {
    for (uint32_t level = 0; level < info.levels; ++level) {
      MIPSTREAM_ASSIGN(contents.surfaces.emplace_back(),
                       read_surface(*reader, {chain / info.faces, chain % info.faces, level},
                                    treatment, info.format));
    }
  }
  return contents;
}

Result<Contents> read_contents(ByteSpan bytes, Treatment treatment) {
  return read_contents(file_of(bytes), treatment);
}

Image texels_of(ByteSpan bytes, Treatment treatment) {
  return value_of(read_contents(bytes, treatment)).surfaces[0];
}

std::string failure_of(ByteSpan bytes) {
  const Result<Contents> contents = read_contents(bytes);
  return contents.ok() ? "" : contents.error().message;
}

Bytes random_bytes(size_t size, uint32_t seed) {
  Bytes bytes = noise((size + 3) / 4, 1, seed).bytes;
  bytes.resize(size);
  return bytes;
}

Bytes joined(std::initializer_list<ByteSpan> parts) {
  Bytes all;
  for (const ByteSpan part : parts) append(all, part);
  return all;
}

Bytes words(std::initializer_list<uint32_t> values) {
  Bytes bytes;
  for (const uint32_t value : values) append_le(bytes, value);
  return bytes;
}

Bytes with_word(Bytes bytes, size_t offset, uint32_t value) {
  store_le(&bytes.at(offset), value);
  return bytes;
}

Bytes output_of(const Words& command) {
  const Outcome outcome = run(command);
  if (outcome.status != 0) throw std::runtime_error(command[0] + " failed: " + outcome.err);
  return {outcome.out.begin(), outcome.out.end()};
}

Bytes convert(const Image& image, const Words& options, const std::string& name) {
  const TempFolder folder;
  write_file(folder / "in.rgba", image.bytes);
  Words command = {
      "convert", "-size", std::to_string(image.width) + "x" + std::to_string(image.height),
      "-depth",  "8",     folder / "in.rgba"};
  command.insert(command.end(), options.begin(), options.end());
  command.push_back(folder / name);
  output_of(command);
  return read_file(folder / name);
}

Bytes magick_texels(const std::vector<fs::path>& files) {
  Words command = {"convert"};
  for (const fs::path& file : files) command.push_back(file.string() + "[0]");
  // We take no notice of a PNG's gAMA chunk.
  command.insert(command.end(), {"-auto-orient", "-set", "colorspace", "sRGB", "-depth", "16",
                                 "-endian", "LSB", "rgba:-"});
  return output_of(command);
}

Bytes widened(const Image& image) {
  if (image.format != Format::kRgba8) return image.bytes;
  Bytes wide;
  for (const uint8_t sample : image.bytes) wide.insert(wide.end(), 2, sample);
  return wide;
}

int largest_difference(ByteSpan a, ByteSpan b) {
  int largest = a.size() == b.size() && !a.empty() ? 0 : 256;
  for (size_t at = 0; at < std::min(a.size(), b.size()); ++at) {
    largest = std::max(largest, std::abs(a[at] - b[at]));
  }
  return largest;
}

std::vector<fs::path> corpus_files(const std::string& folder, const std::string& extension) {
  std::vector<fs::path> files;
  for (const auto& entry : fs::recursive_directory_iterator(corpus() / folder)) {
    if (entry.is_regular_file() && entry.path().native().ends_with(extension))
      files.push_back(entry);
  }
  std::sort(files.begin(), files.end());
  EXPECT_FALSE(files.empty()) << folder;
  return files;
}

Bytes Ktx2::write() const {
  const std::string entry = key + '\0' + value + '\0';
  Bytes metadata = key.empty()
                       ? Bytes()
                       : joined({words({static_cast<uint32_t>(entry.size())}), bytes_of(entry)});
  metadata.resize((metadata.size() + 3) / 4 * 4);
  const Bytes descriptor = words({28, 0, 2 | 24 << 16, uint32_t{descriptor_flags} << 24, 0, 0, 0});
  const auto count = static_cast<uint32_t>(levels.size());
  const uint32_t index_end = 80 + 24 * count;
  Bytes file = joined(
      {bytes_of("\xABKTX 20\xBB\r\n\x1A\n"),
       words({vulkan_format, 1, width, height, 0, layers, faces, count, zstd ? 2U : 0, index_end,
              28, index_end + 28, static_cast<uint32_t>(metadata.size()), 0, 0, 0, 0}),
       Bytes(24 * levels.size()), descriptor, metadata});
  for (size_t level = count; level-- > 0;) {
    Bytes stored = levels[level];
    if (zstd) {
      const std::unique_ptr<ZSTD_CCtx, size_t (*)(ZSTD_CCtx*)> context(ZSTD_createCCtx(),
                                                                       ZSTD_freeCCtx);
      ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
      stored.resize(ZSTD_compressBound(stored.size()));
      stored.resize(ZSTD_compress2(context.get(), stored.data(), stored.size(),
                                   levels[level].data(), levels[level].size()));
    }
    store_le(&file[80 + 24 * level],
             std::array<uint64_t, 3>{file.size(), stored.size(), levels[level].size()});
    append(file, stored);
  }
  return file;
}

Bytes Dds::write(ByteSpan texels) const {
  Bytes file = joined({bytes_of("DDS "), words({124, 0x21007, height, width, 0, 0, levels}),
                       Bytes(44), words({32})});
  append_le(file, dxgi_format == 0 ? pixel_format
                                   : std::array<uint32_t, 7>{4, load_le<uint32_t>("DX10")});
  append(file, words({0x1000, cube ? 0xFE00U : 0, 0, 0, 0}));
  if (dxgi_format != 0) append(file, words({dxgi_format, 3, cube ? 4U : 0, layers, 0}));
  return joined({file, texels});
}

Bytes pvr_file(uint64_t pixel_format, uint32_t channel_type, uint32_t width, uint32_t height,
               ByteSpan texels) {
  return joined({words({0x03525650, 0, static_cast<uint32_t>(pixel_format),
                        static_cast<uint32_t>(pixel_format >> 32), 0, channel_type, height, width,
                        1, 1, 1, 1, 0}),
                 texels});
}

}  // namespace mipstream::test
