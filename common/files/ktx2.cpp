#include "common/files/ktx2.h"

#include <array>
#include <bit>
#include <numeric>
#include <string_view>

#include "common/core/format_numbers.h"

namespace mipstream {
namespace {

using namespace std::string_view_literals;

constexpr std::array<uint8_t, 12> kIdentifier = {0xAB, 'K',  'T',  'X',  ' ',  '2',
                                                 '0',  0xBB, '\r', '\n', 0x1A, '\n'};
constexpr size_t kHeaderBytes = 80;
constexpr size_t kLevelEntryBytes = 24;
constexpr std::string_view kWriterEntry = "KTXwriter\0mipstream\0"sv;
static_assert(kWriterEntry.size() % 4 == 0, "an entry is padded to four bytes");

// The numbers are those of the Khronos Data Format Specification.
struct Description {
  uint32_t color_model;
  uint32_t sample_count;            // samples share a block's bits equally
  std::array<uint8_t, 4> channels;  // with their qualifiers
};

constexpr uint8_t kAlphaChannel = 15;
constexpr uint32_t kLinearSample = 0x10;
constexpr uint8_t kSigned = 0x40;
constexpr uint8_t kFloat = 0x80;
constexpr uint8_t kHalf = kSigned | kFloat;
constexpr uint32_t kBt709Primaries = 1;

// In the order of the enum.
constexpr auto kDescriptions = std::to_array<Description>({
    {1, 4, {0, 1, 2, kAlphaChannel}},  // RGBA8
    {128, 1, {1}},                     // BC1, whose blocks may hold clear texels
    {130, 2, {kAlphaChannel, 0}},      // BC3
    {131, 1, {0}},                     // BC4
    {132, 2, {0, 1}},                  // BC5
    {134, 1, {0}},                     // BC7
    {161, 1, {2}},                     // ETC1
    {1, 1, {0}},                       // R16
    {1, 4, {0, 1, 2, kAlphaChannel}},  // RGBA16
    {1, 4, {kHalf, kHalf | 1, kHalf | 2, kHalf | kAlphaChannel}},  // RGBA16F
    {133, 1, {kFloat}},                                            // BC6H
    {161, 1, {2}},                                                 // ETC2
    {161, 2, {kAlphaChannel, 2}},                                  // ETC2 with alpha
    {161, 1, {0}},                                                 // EAC R11
    {161, 2, {0, 1}},                                              // EAC RG11
    {162, 1, {0}},                                                 // ASTC
});

void append_words(Bytes& out, std::initializer_list<uint64_t> words) {
  for (const uint64_t word : words) append_le(out, static_cast<uint32_t>(word));
}

Bytes format_descriptor(const FormatTraits& layout, const Description& description, bool srgb) {
  const uint32_t block_size = 24 + 16 * description.sample_count;
  const uint32_t transfer = srgb ? 2 : 1;
  Bytes out;
  append_words(out,
               {4 + block_size, 0, 2 | block_size << 16,
                description.color_model | kBt709Primaries << 8 | transfer << 16,
                (layout.block_width - 1) | (layout.block_height - 1) << 8, layout.block_bytes, 0});
  const uint32_t bits = 8 * layout.block_bytes / description.sample_count;
  for (uint32_t sample = 0; sample < description.sample_count; ++sample) {
    uint32_t channel = description.channels[sample];
    if (srgb && channel == kAlphaChannel) channel |= kLinearSample;
    const uint32_t lowest = (channel & kSigned) != 0 ? std::bit_cast<uint32_t>(-1.0F) : 0;
    const uint32_t highest = bits < 32 ? (1U << bits) - 1 : UINT32_MAX;
    append_words(out, {sample * bits | (bits - 1) << 16 | channel << 24, 0, lowest,
                       (channel & kFloat) != 0 ? std::bit_cast<uint32_t>(1.0F) : highest});
  }
  return out;
}

}  // namespace

Result<Bytes> write_ktx2(std::span<const ImageView> levels, bool srgb, TextureShape shape) {
  MIPSTREAM_TRY(check_mip_levels(levels, shape));
  const size_t level_count = levels.size() / shape.chains();
  const FormatTraits& layout = traits(levels[0].format);
  const Description& description = kDescriptions.at(static_cast<size_t>(layout.format));
  // Vulkan has no sRGB variant of RGBA16, but the descriptor can say so.
  srgb = srgb && (layout.has_srgb || layout.format == Format::kRgba16);
  const Bytes descriptor = format_descriptor(layout, description, srgb);
  const size_t descriptor_at = kHeaderBytes + level_count * kLevelEntryBytes;

  Bytes file(kIdentifier.begin(), kIdentifier.end());
  // Format, type size, width, height, depth, layers, faces, levels, supercompression.
  append_words(file, {vulkan_format_number(layout.format, srgb),
                      layout.compressed() ? 1 : layout.block_bytes / layout.channels,
                      levels[0].width, levels[0].height, 0, shape.layers > 1 ? shape.layers : 0,
                      shape.faces, level_count, 0});
  append_words(file, {descriptor_at, descriptor.size(), descriptor_at + descriptor.size(),
                      4 + kWriterEntry.size()});
  file.resize(descriptor_at);
  append(file, descriptor);
  append_words(file, {kWriterEntry.size()});
  file.insert(file.end(), kWriterEntry.begin(), kWriterEntry.end());

  // The index runs from fine to coarse, and the data the other way.
  const size_t alignment = std::lcm(layout.block_bytes, 4U);
  for (size_t level = level_count; level-- > 0;) {
    const uint64_t start = (file.size() + alignment - 1) / alignment * alignment;
    file.resize(start);
    for (size_t chain = 0; chain < shape.chains(); ++chain) {
      append_packed(file, levels[chain * level_count + level]);
    }
    const uint64_t size = file.size() - start;
    store_le(file.data() + kHeaderBytes + level * kLevelEntryBytes, std::array{start, size, size});
  }
  return file;
}

}  // namespace mipstream
