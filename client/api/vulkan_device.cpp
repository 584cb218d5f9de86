// The calls of vulkan.h.
#include "client/api/client.h"
#include "client/vulkan/backend.h"

using namespace mipstream;
using namespace mipstream::client;

namespace {

template <typename Struct, typename Describe>
mipstream_status describe(mipstream_client* client, Struct* result, const Describe& fill) {
  return with_engine(client, [&](Engine& /*engine*/) -> Status {
    if (client->vulkan == nullptr) return invalid("no Vulkan device is attached");
    Struct described{};
    MIPSTREAM_TRY(fill(*client->vulkan, described));
    return write_struct(described, result);
  });
}

}  // namespace

mipstream_status mipstream_attach_vulkan(mipstream_client* client,
                                         const mipstream_vulkan_device* given) {
  return with_engine(client, [&](Engine& engine) -> Status {
    MIPSTREAM_ASSIGN(const mipstream_vulkan_device device, read_struct(given));
    MIPSTREAM_ASSIGN(auto backend,
                     vulkan::VulkanBackend::create(device, engine.stats().gpu_budget));
    vulkan::VulkanBackend* attached = backend.get();
    MIPSTREAM_TRY(engine.attach(std::move(backend)));
    client->vulkan = attached;
    return {};
  });
}

mipstream_status mipstream_get_vulkan_image(mipstream_client* client, mipstream_image image,
                                            mipstream_vulkan_image* result) {
  return describe(client, result, [&](const auto& backend, mipstream_vulkan_image& described) {
    return backend.describe(image, described) ? Status() : invalid("there is no such image");
  });
}

mipstream_status mipstream_get_vulkan_buffers(mipstream_client* client,
                                              mipstream_vulkan_buffers* result) {
  return describe(client, result, [](const auto& backend, mipstream_vulkan_buffers& described) {
    backend.describe(described);
    return Status();
  });
}
