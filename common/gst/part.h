// A GST payload codes each eight-byte *part* of a tile's blocks in turn: first the parts' headers,
// then one entropy stream. proto/gst.md is the spec.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "common/core/bytes.h"
#include "common/core/format.h"
#include "common/core/limits.h"
#include "common/core/result.h"

namespace mipstream::gst {

inline constexpr uint32_t kMaxSide = kTileSize / 4;
inline constexpr uint32_t kMaxBlocks = kMaxSide * kMaxSide;

// The wavelet and the steps count 64ths of an 8-bit value. Blocks are assembled in eighths, which
// keeps that arithmetic within 16 bits.
inline constexpr int kWaveletUnit = 64;
inline constexpr int kUnit = 8;
inline constexpr int kMaxStep = 8191;

enum class PartKind : uint8_t { kBc1, kBc4, kEtc1 };

constexpr uint32_t plane_count(PartKind kind) { return kind == PartKind::kBc4 ? 1 : 3; }
constexpr int top_selector(PartKind kind) { return kind == PartKind::kBc4 ? 7 : 3; }

// The parts of a format's blocks, in their order in memory. Empty if GST cannot send the format.
std::span<const PartKind> parts_of(Format format);

// The numbers are stored in payloads.
enum class Mode : uint8_t { kDictionary, kHaar4, kHaar8, kExact };

// A bias slides contexts along a row of tables that expect larger and larger values. This one
// says that the values are all zero, and are not coded.
inline constexpr uint8_t kAbsent = 0;
inline constexpr uint32_t kBiasCount = 16;
inline constexpr uint32_t kLevelGroups = 3;  // the finest level, the next, and the rest

struct PlaneHeader {
  int16_t base = 0;  // what is left of the plane after the last wavelet level
  std::array<uint8_t, kLevelGroups> biases = {};
};

struct Part {
  // For a tile of this size in texels.
  Part(PartKind part_kind, Mode part_mode, uint32_t width, uint32_t height);

  uint32_t blocks() const { return columns * rows; }
  bool has_tilts() const { return kind == PartKind::kBc1 && tilt_bias != kAbsent; }

  PartKind kind;
  Mode mode;
  // In blocks. Lossy modes code gains in twos, so they round the columns up to even.
  uint32_t columns;
  uint32_t rows;
  uint8_t variant = 0;  // the Haar modes' matrix, or the exact mode's tables for new selectors
  int step = 1;
  std::array<PlaneHeader, 3> planes = {};
  uint8_t tilt_bias = kAbsent;
  std::array<int8_t, 2> slopes = {};  // 64ths of chroma spread for each unit of luma spread
};

void write_header(const Part& part, Bytes& out);
Result<Part> read_header(ByteReader& reader, PartKind kind, uint32_t width, uint32_t height);

// One level of the wavelet over block means. Its three bands each hold width × height values.
struct WaveletLevel {
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t fine_width = 0;  // of the plane that the level makes: twice as large, or one less
  uint32_t fine_height = 0;
  uint32_t offset = 0;  // of the first band, among a plane's details

  uint32_t size() const { return width * height; }
  // Values are coded in twos.
  uint32_t band_stride() const { return (size() + 1) & ~1U; }
};

// From fine to coarse, down to one value.
class WaveletLevels {
 public:
  explicit WaveletLevels(const Part& part);

  uint32_t count() const { return count_; }
  const WaveletLevel& operator[](uint32_t level) const { return levels_[level]; }

 private:
  std::array<WaveletLevel, 6> levels_;
  uint32_t count_ = 0;
};

// The quantiser steps that follow from a part's step. They weigh every kind of error alike.
int band_step(int step, uint32_t plane, uint32_t level, uint32_t band);  // in kWaveletUnit
int spread_step(int step, uint32_t plane);                               // in kUnit

}  // namespace mipstream::gst
