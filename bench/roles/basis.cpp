#include "bench/roles/basis.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>
#include <sstream>

#include "common/container/hash.h"
#include "server/sources/image_reader.h"
#include "server/sources/images.h"

namespace mipstream::bench {
namespace {

namespace fs = std::filesystem;

Result<Image> read_first_surface(const fs::path& path) {
  MIPSTREAM_ASSIGN(const sources::File file, sources::open_source(path));
  MIPSTREAM_ASSIGN(const auto reader, sources::open_image(file));
  return sources::read_surface(*reader, {}, sources::Treatment::kAsStored, reader->info().format);
}

bool run_quietly(std::vector<std::string> words) {
  std::vector<char*> pointers(words.size() + 1);
  for (size_t index = 0; index < words.size(); ++index) pointers[index] = words[index].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  const int failure =
      posix_spawnp(&child, pointers[0], &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  int status = 0;
  return failure == 0 && waitpid(child, &status, 0) == child && status == 0;
}

}  // namespace

Result<Image> read_stored(const fs::path& path) {
  Result<Image> image = read_first_surface(path);
  return image.ok() ? std::move(image) : image.error().in(path.string());
}

Result<Basis> Basis::prepare(fs::path program, fs::path folder, ImageView source) {
  const bool hdr = source.format == Format::kRgba16f;
  Basis basis;
  basis.program_ = std::move(program);
  basis.folder_ = std::move(folder);
  basis.source_ = basis.folder_ / (hdr ? "source.exr" : "source.png");
  if (fs::exists(basis.source_)) {
    MIPSTREAM_ASSIGN(const Image earlier, read_stored(basis.source_));
    if (earlier == Image(source)) return basis;
    return Error{ErrorCode::kInvalidArgument,
                 basis.folder_.string() + ": it holds the results for other texels"};
  }
  MIPSTREAM_ASSIGN(const Bytes file,
                   hdr ? sources::encode_exr(source) : sources::encode_png(source));
  fs::create_directories(basis.folder_);
  if ((std::ofstream(basis.source_, std::ios::binary) << text_of(file)).flush()) return basis;
  return Error{ErrorCode::kIo, basis.source_.string() + ": cannot write"};
}

Status Basis::make(const fs::path& output, std::vector<std::string> words) const {
  if (fs::exists(output)) return {};
  words.insert(words.begin(), {program_, "-no_multithreading", "-output_file", output});
  if (run_quietly(std::move(words)) && fs::exists(output)) return {};
  fs::remove(output);
  return Error{ErrorCode::kIo, program_.string() + " did not make " + output.string()};
}

Result<fs::path> Basis::encode(const std::string& setting) const {
  std::vector<std::string> words = {"-file", source_, "-linear", "-mipmap"};
  std::string name = "basis";
  std::istringstream flags(setting);
  for (std::string flag; flags >> flag; name += flag) words.push_back(flag);
  fs::path output = folder_ / (name + ".ktx2");
  MIPSTREAM_TRY(make(output, std::move(words)));
  return output;
}

Result<Image> Basis::transcode(const fs::path& ktx2, const std::string& format) const {
  const fs::path output = ktx2.string() + "." + format + ".dds";
  MIPSTREAM_TRY(make(output, {"-export_dds", format, "-file", ktx2}));
  return read_stored(output);
}

}  // namespace mipstream::bench
