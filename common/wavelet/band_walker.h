// Walks one band as the format codes it: flags, then four passes. The SIMD decoder and the encoder
// both go through this, so they cannot disagree on a context.
#pragma once

#include <span>

#include "common/wavelet/workspace.h"

namespace mipstream::wavelet {

// The contexts and pairs of one pass.
struct Batch {
  static constexpr size_t kCapacity = kMaxBlocks * kBlockPairs + 64;
  alignas(64) std::array<uint8_t, kCapacity> contexts = {};
  alignas(64) std::array<entropy::Pair, kCapacity> pairs = {};
  size_t count = 0;
};

// The gains' batch: each cell less the one above it.
void gain_contexts(const TileLayout& layout, Batch& batch);
Gains gains_from_symbols(const TileLayout& layout, const Batch& batch);

// What the kernels need to know of a band and its pass.
struct BandView {
  Band band;
  BandStore* store = nullptr;
  const GainPicks* gains = nullptr;
  const uint8_t* wide = nullptr;  // activities; null where there are none
  const uint8_t* sibling = nullptr;
  bool wide_is_coarser = false;
  bool wide_is_luma = false;
  uint32_t pass = 0;
  uint32_t blocks = 0;  // those of the store that reach down to this pass's row
};

class BandWalker {
 public:
  BandWalker(Workspace& workspace, const TileLayout& layout, BandId id);

  void flag_contexts(uint8_t mode, Batch& batch) const;
  BlockFlags flags_from_symbols(const Batch& batch) const;
  BlockFlags all_flags() const;
  void set_flags(const BlockFlags& flags);

  // Starts a pass: fills the batch's contexts from a set of table numbers, and its count.
  void begin_pass(uint32_t pass, const uint8_t* set, Batch& batch);
  // Fills the batch's pairs from quantised values that lie as the band's own do.
  void gather_pairs(const int16_t* quantised, Batch& batch) const;
  // Ends the pass: stores the pairs' activities, and their values times their steps.
  void commit_pass(const Batch& batch, const Steps& steps) const;

 private:
  BandView view_;
  const BandStore* flag_guide_ = nullptr;
};

}  // namespace mipstream::wavelet
