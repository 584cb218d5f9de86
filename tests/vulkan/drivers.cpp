#include "tests/vulkan/drivers.h"

namespace mipstream::test {
namespace {

void require(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.error().message);
}

void select_driver(const char* manifest, const std::string& package) {
  if (!std::filesystem::exists(manifest)) {
    throw std::runtime_error("install " + package + " for its Vulkan driver, and configure again");
  }
  setenv("VK_ICD_FILENAMES", manifest, 1);
  unsetenv("VK_DRIVER_FILES");
}

}  // namespace

void PrintTo(Driver driver, std::ostream* out) {
  *out << (driver == Driver::kLavapipe ? "lavapipe" : "swiftshader");
}

void select_driver(Driver driver) {
  if (driver == Driver::kLavapipe) select_driver(MIPSTREAM_LAVAPIPE, "mesa-vulkan-drivers");
  if (driver == Driver::kSwiftShader) select_driver(MIPSTREAM_SWIFTSHADER, "chromium");
}

std::unique_ptr<vulkan::HeadlessDevice> open_driver(Driver driver) {
  select_driver(driver);
  return value_of(vulkan::HeadlessDevice::create(
      {.on_validation_error = [](const char* message) { ADD_FAILURE() << message; }}));
}

std::unique_ptr<vulkan::HeadlessDevice> open_radv_compiler() {
  select_driver(MIPSTREAM_RADV, "mesa-vulkan-drivers");
  setenv("RADV_FORCE_FAMILY", "navi21", 1);
  return value_of(vulkan::HeadlessDevice::create({.shader_statistics = true}));
}

client::ImageId OnDriver::new_image(const client::ImageDesc& desc) {
  require(backend_->create_image(++last_image_, desc, 1 << 30));
  return last_image_;
}

client::ImageId OnDriver::upload(std::span<const Image> levels, bool srgb) {
  const auto count = static_cast<uint32_t>(levels.size());
  const client::ImageId image =
      new_image({levels[0].width, levels[0].height, count, levels[0].format, srgb});
  for (uint32_t level = 0; level < count; ++level)
    run({.uploads = {{{image, level}, levels[level]}}});
  return image;
}

client::Progress OnDriver::run(client::Batch batch) {
  batch.serial = ++last_serial_;
  require(backend_->submit(batch));
  require(backend_->wait());
  client::Progress progress = value_of(backend_->poll());
  EXPECT_EQ(progress.finished, batch.serial);
  return progress;
}

std::vector<GpuOutcome> OnDriver::decode_each(std::vector<client::DecodeJob> jobs) {
  for (size_t index = 0; index < jobs.size(); ++index) {
    client::DecodeJob& job = jobs[index];
    job.ticket = index;
    job.target = {new_image({job.width, job.height, 1, job.recipe.image_format})};
  }
  std::vector<GpuOutcome> outcomes(jobs.size());
  for (const client::DecodeFailure& failure : run({.decodes = jobs}).failures) {
    outcomes.at(failure.ticket).error = failure.error.code;
  }
  for (const client::DecodeJob& job : jobs) {
    outcomes[job.ticket].blocks = value_of(backend_->read(job.target.image, 0));
    backend_->destroy_image(job.target.image);
  }
  return outcomes;
}

}  // namespace mipstream::test
