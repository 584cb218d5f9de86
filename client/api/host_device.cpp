// host.h: a backend made of the host's callbacks. It decodes nothing, and all its work is done by
// the time that submit() returns.
#include <mipstream/host.h>

#include "client/api/client.h"
#include "client/backend/page_layout.h"

namespace mipstream::client {
namespace {

static_assert(MIPSTREAM_PAGE_TABLE_BYTES == kPageTableBytes);

mipstream_image_desc to_c(const ImageDesc& desc) {
  return {desc.width, desc.height, desc.levels, client::to_c(desc.format),
          desc.srgb,  desc.layers, desc.faces};
}

mipstream_image_region region_at(const ImagePoint& corner, uint32_t width, uint32_t height) {
  return {corner.image, corner.level, corner.x, corner.y, width, height, corner.slice};
}

class HostBackend final : public Backend {
 public:
  explicit HostBackend(const mipstream_host_device& host)
      : host_(host),
        traits_{.name = "host",
                .max_image_size = host.max_image_size == 0 ? 16384 : host.max_image_size,
                .has_page_table = host.write_page_table != nullptr,
                .max_slices = std::max(1U, host.max_array_layers)} {}
  ~HostBackend() override {
    for (const auto& [image, bytes] : images_) host_.destroy_image(host_.user, image);
  }

  const BackendTraits& traits() const override { return traits_; }
  bool can_sample(Format format, bool /*srgb*/) const override {
    return format == Format::kRgba8 ||
           (host_.formats & MIPSTREAM_FORMAT_BIT(client::to_c(format))) != 0;
  }
  bool can_decode(const Recipe& /*recipe*/) const override { return false; }

  uint64_t memory_used() const override { return used_; }
  uint64_t image_bytes(const ImageDesc& desc) override {
    const mipstream_image_desc converted = to_c(desc);
    if (host_.image_bytes != nullptr) return host_.image_bytes(host_.user, &converted);
    uint64_t bytes = 0;
    for (uint32_t level = 0; level < desc.levels; ++level) {
      const Extent size = Pyramid({desc.width, desc.height}).extent(level);
      bytes += mipstream::traits(desc.format).image_bytes(size.width, size.height);
    }
    return bytes * desc.slices();
  }

  Status create_image(ImageId id, const ImageDesc& desc, uint64_t memory_limit) override {
    const mipstream_image_desc converted = to_c(desc);
    const uint64_t bytes = image_bytes(desc);
    if (used_ + bytes > memory_limit || host_.create_image(host_.user, id, &converted) == 0) {
      return Error{ErrorCode::kTooLarge, "no memory"};
    }
    used_ += images_[id] = bytes;
    return {};
  }

  void destroy_image(ImageId id) override {
    used_ -= images_.extract(id).mapped();
    host_.destroy_image(host_.user, id);
  }

  Result<Progress> poll() override { return Progress{finished_}; }
  Room room() const override { return {0, UINT64_MAX}; }

  Status submit(const Batch& batch) override {
    for (const auto& [target, blocks] : batch.uploads) {
      const mipstream_image_region to = region_at(target, blocks.width, blocks.height);
      host_.upload(host_.user, &to, blocks.bytes.data(), blocks.bytes.size());
    }
    for (const Copy& copy : batch.copies) {
      const mipstream_image_region from = region_at(copy.from, copy.width, copy.height);
      const mipstream_image_region to = region_at(copy.to, copy.width, copy.height);
      host_.copy(host_.user, &from, &to);
    }
    if (traits_.has_page_table && !batch.page_table.empty()) {
      host_.write_page_table(host_.user, batch.page_table.data(), batch.page_table.size_bytes());
    }
    finished_ = batch.serial;
    return {};
  }

  Status wait() override { return {}; }
  Result<Image> read(ImageId /*image*/, uint32_t /*level*/) override {
    return Error{ErrorCode::kUnsupported, "only the host can read its images"};
  }

 private:
  mipstream_host_device host_;
  BackendTraits traits_;
  std::unordered_map<ImageId, uint64_t> images_;  // with their bytes
  uint64_t used_ = 0;
  uint64_t finished_ = 0;
};

}  // namespace
}  // namespace mipstream::client

mipstream_status mipstream_attach_host(mipstream_client* client,
                                       const mipstream_host_device* device) {
  using namespace mipstream::client;
  return with_engine(client, [&](Engine& engine) -> mipstream::Status {
    MIPSTREAM_ASSIGN(const mipstream_host_device host, read_struct(device));
    if (!host.create_image || !host.destroy_image || !host.upload || !host.copy) {
      return invalid("a host device needs create_image, destroy_image, upload and copy");
    }
    return engine.attach(std::make_unique<HostBackend>(host));
  });
}
