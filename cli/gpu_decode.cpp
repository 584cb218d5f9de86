#include "cli/gpu_decode.h"

#include "client/vulkan/backend.h"
#include "client/vulkan/headless.h"
#include "common/blocks/blocks.h"
#include "common/codecs/codecs.h"

namespace mipstream::cli {

Result<std::string> decode_on_gpu(const client::CodedTexture& texture, const client::Recipe& recipe,
                                  std::span<const client::TileOutput> tiles, bool allow_software) {
  constexpr uint64_t kBudget = 128 << 20;
  MIPSTREAM_ASSIGN(const auto device, vulkan::HeadlessDevice::create());
  if (device->is_software() && !allow_software) {
    return Error{ErrorCode::kUnsupported, device->name() + " is a software driver"};
  }
  MIPSTREAM_ASSIGN(const auto backend, vulkan::VulkanBackend::create(device->device(), kBudget));
  const std::string format(traits(recipe.image_format).name);
  if (!backend->can_sample(client::format_that_holds(*backend, recipe.image_format),
                           /*srgb=*/false)) {
    return Error{ErrorCode::kUnsupported, device->name() + " has no " + format + " textures"};
  }
  if (!backend->can_decode(recipe)) {
    return Error{
        ErrorCode::kUnsupported,
        "no shader decodes " + std::string(traits(recipe.codec).name) + " " +
            std::string(traits(recipe.coded_format).name) + " to " + format +
            (needs_cpu_search(recipe.image_format, recipe.effort) ? " at an effort above 4" : "") +
            "; use --device cpu"};
  }
  MIPSTREAM_TRY(client::decode_and_read_back(*backend, texture, recipe, tiles));
  return device->name();
}

}  // namespace mipstream::cli
