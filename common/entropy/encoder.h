// Writes the interleaved rANS streams that decoder.h reads.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/core/bytes.h"
#include "common/entropy/tables.h"

namespace mipstream::entropy {

// For each table and pair, the finest cell that holds the pair.
class EncodeTables {
 public:
  // A code is a cell's first slot | frequency << 10 | shift << 20, with this bit for an escape.
  static constexpr uint32_t kEscapeBit = 1U << 31;
  // Each table has a grid of codes for the pairs within ±16, one for the 8×8 squares within ±128,
  // and its escape. So a cell with a shift of 1 or 2 is only used within ±16.
  static constexpr uint32_t kFarGrid = 1024;
  static constexpr uint32_t kEscapeIndex = 2048;
  static constexpr uint32_t kStride = 2064;

  // As for DecodeTables. A table needs an escape, unless its cells hold every pair it is given.
  explicit EncodeTables(std::span<const Cell> cells);

  uint32_t code(uint8_t context, Pair pair) const;
  // What the pair costs, in 1/256 bits.
  uint32_t cost(uint8_t context, Pair pair) const;
  const uint32_t* codes() const { return codes_.data(); }

 private:
  std::vector<uint32_t> codes_;
};

// Takes batches of pairs in the order that a decoder will ask for them.
class Encoder {
 public:
  // The tables outlive the encoder.
  explicit Encoder(const EncodeTables& tables) : tables_(&tables) {}

  // For the batches that follow; one stream can mix sets of tables.
  void use(const EncodeTables& tables) { tables_ = &tables; }
  // Both arrays need kBatchSlack elements to spare, whatever they hold.
  void put(const uint8_t* contexts, const Pair* pairs, size_t count);
  size_t pairs() const { return batch_ends_.empty() ? 0 : batch_ends_.back(); }

  // Appends the stream and starts afresh. `lanes` is a power of two up to kMaxLanes, or 0 for a
  // count that suits the number of pairs.
  void finish(Bytes& out, uint32_t lanes = 0);
  // Drops what was put.
  void clear();

 private:
  const EncodeTables* tables_;
  std::vector<uint32_t> codes_;  // with each pair's raw bits from bit 22
  std::vector<size_t> batch_ends_;
  std::vector<Pair> escapes_;
  std::vector<uint32_t> words_;
};

}  // namespace mipstream::entropy
