// The ways that texels lie in memory.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace mipstream {

// The numbers are stored in files.
enum class Format : uint8_t {
  kRgba8 = 0,
  kBc1 = 1,
  kBc3 = 2,
  kBc4 = 3,
  kBc5 = 4,
  kBc7 = 5,
  kEtc1 = 6,
  kR16 = 7,  // unorm, as is the next
  kRgba16 = 8,
  kRgba16f = 9,  // half floats in linear light
  kBc6h = 10,    // unsigned
  kEtc2 = 11,
  kEtc2Rgba = 12,
  kEacR11 = 13,
  kEacRg11 = 14,
  kAstc = 15,  // 4×4, LDR
};

// An uncompressed format has blocks of one texel.
struct FormatTraits {
  Format format;
  std::string_view name;
  uint32_t block_width;
  uint32_t block_height;
  uint32_t block_bytes;
  uint32_t channels;  // R, RG, RGB or RGBA, of which encoding keeps no more
  bool has_srgb;      // whether GPUs have a variant that they read as sRGB

  bool compressed() const { return block_width > 1; }
  bool has_blocks_like(const FormatTraits& other) const {
    return block_width == other.block_width && block_height == other.block_height &&
           block_bytes == other.block_bytes;
  }
  uint64_t block_columns(uint64_t width) const { return (width + block_width - 1) / block_width; }
  uint64_t block_rows(uint64_t height) const { return (height + block_height - 1) / block_height; }
  uint64_t row_bytes(uint64_t width) const { return block_columns(width) * block_bytes; }
  uint64_t image_bytes(uint64_t width, uint64_t height) const {
    return row_bytes(width) * block_rows(height);
  }
};

// ETC1, ETC2 and EAC.
constexpr bool is_etc_family(Format format) {
  return format == Format::kEtc1 || (format >= Format::kEtc2 && format <= Format::kEacRg11);
}

// The name "etc2" stands for both kinds, and means the one with alpha where a texture has some.
constexpr Format variant_for(Format named, bool has_alpha) {
  return named == Format::kEtc2 && has_alpha ? Format::kEtc2Rgba : named;
}

std::span<const FormatTraits> all_formats();
const FormatTraits& traits(Format format);
std::optional<Format> format_named(std::string_view name);

}  // namespace mipstream
