// What a mipstream_client is.
#pragma once

#include "client/api/convert.h"
#include "client/api/host_carrier.h"
#include "client/engine/engine.h"

namespace mipstream::vulkan {
class VulkanBackend;
}

struct mipstream_client {
  std::unique_ptr<mipstream::client::Engine> engine;
  // These belong to the engine, and may be null.
  mipstream::client::HostCarrier* carrier = nullptr;
  mipstream::vulkan::VulkanBackend* vulkan = nullptr;
  std::vector<mipstream::client::View> views;  // scratch
};

namespace mipstream::client {

template <typename Body>
mipstream_status with_engine(mipstream_client* client, const Body& body) {
  return guarded([&]() -> Status {
    if (client == nullptr) return invalid("the client is NULL");
    return body(*client->engine);
  });
}

}  // namespace mipstream::client
