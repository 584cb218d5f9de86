// Runs a test on each software Vulkan driver, under the validation layer.
#pragma once

#include "client/vulkan/backend.h"
#include "client/vulkan/headless.h"
#include "tests/support/checks.h"

namespace mipstream::test {

// Their subgroups have 8 and 4 invocations.
enum class Driver : uint8_t { kLavapipe, kSwiftShader };
void PrintTo(Driver driver, std::ostream* out);

// For this process and those that it starts.
void select_driver(Driver driver);
// Any message of the validation layer fails the running test.
std::unique_ptr<vulkan::HeadlessDevice> open_driver(Driver driver);

// Mesa's compiler for a Radeon RX 6800. It needs no GPU, and can only compile.
std::unique_ptr<vulkan::HeadlessDevice> open_radv_compiler();

// What the GPU made of a job.
struct GpuOutcome {
  std::optional<ErrorCode> error;
  Image blocks;
};

class OnDriver : public ::testing::TestWithParam<Driver> {
 protected:
  client::ImageId new_image(const client::ImageDesc& desc);
  // Without sRGB, samples are the stored values.
  client::ImageId upload(std::span<const Image> levels, bool srgb = false);
  // Submits the batch, and waits for it.
  client::Progress run(client::Batch batch);
  // Runs the jobs as one batch, each with a ticket and a target image of its own.
  std::vector<GpuOutcome> decode_each(std::vector<client::DecodeJob> jobs);

  std::unique_ptr<vulkan::HeadlessDevice> device_ = open_driver(GetParam());
  std::unique_ptr<vulkan::VulkanBackend> backend_ =
      value_of(vulkan::VulkanBackend::create(device_->device()));
  uint64_t last_serial_ = 0;
  client::ImageId last_image_ = 0;
};

}  // namespace mipstream::test

#define ON_BOTH_DRIVERS(Fixture)                                                       \
  INSTANTIATE_TEST_SUITE_P(, Fixture,                                                  \
                           ::testing::Values(::mipstream::test::Driver::kLavapipe,     \
                                             ::mipstream::test::Driver::kSwiftShader), \
                           ::testing::PrintToStringParamName())
