#include "bench/gst/crunch.h"

#include <dlfcn.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>

namespace mipstream::bench {
namespace {

// 24 bits a texel, from the top row down.
std::string targa_of(ImageView image) {
  std::string file(18, '\0');
  file[2] = 2;
  store_le(&file[12],
           std::array{static_cast<uint16_t>(image.width), static_cast<uint16_t>(image.height)});
  file[16] = 24;
  file[17] = 0x20;
  for (size_t y = 0; y < image.height; ++y) {
    for (size_t x = 0; x < image.width; ++x) {
      for (const size_t channel : {2, 1, 0})
        file += static_cast<char>(image.row(y)[4 * x + channel]);
    }
  }
  return file;
}

// User CPU seconds.
Result<double> run(std::vector<std::string> words) {
  std::vector<char*> arguments(words.size() + 1);
  for (size_t index = 0; index < words.size(); ++index) arguments[index] = words[index].data();
  pid_t child = 0;
  int status = 0;
  rusage usage = {};
  if (posix_spawn(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) != 0 ||
      wait4(child, &status, 0, &usage) != child || status != 0) {
    return Error{ErrorCode::kIo, words[0] + ": did not run to success"};
  }
  return usage.ru_utime.tv_sec + usage.ru_utime.tv_usec * 1e-6;
}

}  // namespace

Result<Crunch> Crunch::open(const std::filesystem::path& program,
                            const std::filesystem::path& library) {
  void* handle = dlopen(std::filesystem::absolute(library).c_str(), RTLD_NOW);
  if (handle == nullptr) return Error{ErrorCode::kNotFound, dlerror()};
  Crunch crunch;
  crunch.program_ = program;
  crunch.library_.reset(handle, dlclose);
  const auto find = [handle]<typename Function>(Function*& function, const char* name) {
    function = reinterpret_cast<Function*>(dlsym(handle, name));
    return function != nullptr;
  };
  if (!find(crunch.begin_, "_ZN4crnd17crnd_unpack_beginEPKvj") ||
      !find(crunch.unpack_, "_ZN4crnd17crnd_unpack_levelEPvPS0_jjj") ||
      !find(crunch.end_, "_ZN4crnd15crnd_unpack_endEPv")) {
    return Error{ErrorCode::kUnsupported, library.string() + ": not crunch's libcrn"};
  }
  return crunch;
}

Result<Crunch::Encoded> Crunch::encode(ImageView image, const std::string& quality) const {
  std::string folder = std::filesystem::temp_directory_path() / "mipstream-bench-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) return Error{ErrorCode::kIo, folder + ": cannot be made"};
  std::ofstream(folder + "/in.tga", std::ios::binary) << targa_of(image);
  const Result<double> seconds =
      run({program_, "-quiet", "-noprogress", "-nostats", "-helperThreads", "0", "-dxt1",
           "-uniformMetrics", "-quality", quality, "-file", folder + "/in.tga", "-out",
           folder + "/out.crn"});
  std::ifstream output(folder + "/out.crn", std::ios::binary);
  Bytes file(std::istreambuf_iterator<char>(output), {});
  std::filesystem::remove_all(folder);
  MIPSTREAM_TRY(seconds);
  return Encoded{std::move(file), *seconds};
}

std::shared_ptr<void> Crunch::begin(ByteSpan file) const {
  return {begin_(file.data(), file.size()), end_};
}

Status Crunch::unpack(const std::shared_ptr<void>& begun, std::span<Image> levels) const {
  bool ok = begun != nullptr;
  for (uint32_t level = 0; ok && level < levels.size(); ++level) {
    void* blocks = levels[level].bytes.data();
    ok = unpack_(begun.get(), &blocks, levels[level].bytes.size(), levels[level].stride(), level);
  }
  if (!ok) return Error{ErrorCode::kCorrupt, "crunch could not decode its own file"};
  return {};
}

}  // namespace mipstream::bench
