// Which part of the staging buffer is free. Each batch takes one piece, and they end in order.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>

namespace mipstream::vulkan {

class StagingRing {
 public:
  explicit StagingRing(uint64_t size = 0) : size_(size) {}

  uint64_t largest_free() const { return std::max(after_newest(), at_start()); }

  // `bytes` is from 1 to largest_free(). Returns the piece's offset.
  uint64_t take(uint64_t bytes) {
    const uint64_t offset = !pieces_.empty() && bytes <= after_newest() ? pieces_.back().end : 0;
    pieces_.push_back({offset, offset + bytes});
    return offset;
  }

  void release_oldest() { pieces_.pop_front(); }

 private:
  struct Piece {
    uint64_t begin;
    uint64_t end;
  };

  bool wrapped() const { return pieces_.back().begin < pieces_.front().begin; }
  uint64_t after_newest() const {
    if (pieces_.empty()) return size_;
    return (wrapped() ? pieces_.front().begin : size_) - pieces_.back().end;
  }
  uint64_t at_start() const { return pieces_.empty() || wrapped() ? 0 : pieces_.front().begin; }

  uint64_t size_;
  std::deque<Piece> pieces_;
};

}  // namespace mipstream::vulkan
