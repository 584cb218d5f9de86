// Makes and destroys a backend's images, and knows how much of the GPU budget is free for them.
#pragma once

#include <map>
#include <tuple>
#include <utility>

#include "client/backend/backend.h"

namespace mipstream::client {

class ImageLedger {
 public:
  // `last_id` outlives backends, so that an id is never used twice.
  ImageLedger(Backend& backend, ImageId& last_id)
      : backend_(backend), last_id_(last_id), fixed_bytes_(backend.memory_used()) {}

  // What the backend holds with no images.
  uint64_t fixed_bytes() const { return fixed_bytes_; }

  uint64_t bytes_of(const ImageDesc& desc) {
    const auto [known, is_new] = sizes_.try_emplace(
        {desc.width, desc.height, desc.levels, desc.format, desc.is_pool, desc.layers, desc.faces});
    if (is_new) known->second = backend_.image_bytes(desc);
    return known->second;
  }

  // Gives 0 if it does not fit under the limit now.
  Result<ImageId> create(const ImageDesc& desc, uint64_t memory_limit) {
    const Status created = backend_.create_image(last_id_ + 1, desc, memory_limit);
    if (created.ok()) return ++last_id_;
    if (created.error().code == ErrorCode::kTooLarge) return ImageId{0};
    return created.error();
  }

  // The batch that is being filled may still name it.
  void retire(ImageId image) {
    if (image != 0) retired_.push_back(image);
  }

  void on_submitted(uint64_t serial) {
    if (!retired_.empty()) freed_by_ = serial + 1;
    for (const ImageId image : std::exchange(retired_, {})) backend_.destroy_image(image);
  }
  void on_finished(uint64_t serial) { finished_ = serial; }

  // Whether memory will come free by itself.
  bool is_freeing() const { return !retired_.empty() || finished_ < freed_by_; }

 private:
  Backend& backend_;
  ImageId& last_id_;
  uint64_t fixed_bytes_;
  std::map<std::tuple<uint32_t, uint32_t, uint32_t, Format, bool, uint32_t, uint32_t>, uint64_t>
      sizes_;
  std::vector<ImageId> retired_;
  uint64_t freed_by_ = 0;
  uint64_t finished_ = 0;
};

}  // namespace mipstream::client
