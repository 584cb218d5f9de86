#include <algorithm>
#include <atomic>
#include <cstdio>
#include <new>

#include "cli/encode_job.h"
#include "common/core/parallel.h"
#include "server/sources/folder.h"

namespace mipstream::cli {
namespace {

namespace fs = std::filesystem;

// A file with such a name that is no texture is a failure. Any other is no business of ours.
bool has_texture_name(const std::string& name) {
  constexpr auto kEndings = std::to_array<std::string_view>(
      {"png", "jpg", "jpeg", "webp", "avif", "tif", "tiff", "tga", "bmp", "exr", "hdr", "dds",
       "ktx", "ktx2", "astc", "pvr", "basis", "gltf", "glb"});
  return std::any_of(kEndings.begin(), kEndings.end(), [&](std::string_view ending) {
    return transcode::matches_pattern("*." + std::string(ending), name);
  });
}

// The textures below a folder, by their relative paths.
class Finder {
 public:
  Finder(fs::path root, const sources::Folder& folder) : root_(std::move(root)), folder_(folder) {}

  // `prefix` is empty or ends in '/'. Hidden names are left out, and so are links to folders, which
  // may form a loop.
  void search(const std::string& prefix) {
    std::error_code failure;
    std::vector<fs::directory_entry> entries;
    for (fs::directory_iterator next(root_ / prefix, failure), end; !failure && next != end;
         next.increment(failure)) {
      entries.push_back(*next);
    }
    if (failure) failures.push_back((root_ / prefix).string() + ": " + failure.message());
    std::sort(entries.begin(), entries.end());
    for (const fs::directory_entry& entry : entries) {
      const std::string name = entry.path().filename().string();
      if (name.starts_with('.')) continue;
      if (!entry.is_directory(failure)) {
        add_file(prefix + name);
      } else if (!entry.is_symlink(failure)) {
        search(prefix + name + "/");
      }
    }
  }

  std::vector<std::string> textures;
  std::vector<std::string> failures;
  size_t others = 0;

 private:
  void add_file(const std::string& path) {
    // A model lists as a folder of its images.
    if (const Result<sources::Folder::Listing> model = folder_.list(path + "/"); model.ok()) {
      for (const auto& image : model->textures) textures.push_back(path + "/" + image.name);
      return;
    }
    const Result<sources::File> file = sources::File::open(root_ / path);
    const Result<sources::FileType> type = file.ok() ? sources::type_of(*file) : file.error();
    if (type.ok() ? *type != sources::FileType::kMstx : has_texture_name(path)) {
      textures.push_back(path);
    } else {
      ++others;
    }
  }

  fs::path root_;
  const sources::Folder& folder_;
};

Status make_folder(const fs::path& path) {
  std::error_code failure;
  fs::create_directories(path, failure);
  if (!failure) return {};
  return Error{ErrorCode::kIo, path.string() + ": cannot make the folder: " + failure.message()};
}

Result<std::optional<std::string>> encode_one(const EncodeJob& job, const EncodeRequest& request) {
  MIPSTREAM_TRY(make_folder(job.output.parent_path()));
  try {
    return encode_file(job, request);
  } catch (const std::bad_alloc&) {
    return Error{ErrorCode::kUnavailable, job.input.string() + ": out of memory"};
  }
}

}  // namespace

Status encode_folder(const fs::path& input, const fs::path& output, EncodeRequest request) {
  MIPSTREAM_ASSIGN(const sources::Folder folder, sources::Folder::open(input));
  MIPSTREAM_TRY(make_folder(output));
  Finder found(input, folder);
  found.search("");

  // Reading a file takes one thread, so files go side by side.
  const size_t count = found.textures.size();
  const unsigned threads = thread_count(request.options.pass.threads);
  request.options.pass.threads = std::max<size_t>(1, threads / std::max<size_t>(1, count));
  std::vector<std::string> errors(count);
  std::atomic<size_t> encoded = 0;
  std::atomic<size_t> current = 0;
  MIPSTREAM_TRY(parallel_for(count, threads, [&](size_t index, unsigned /*worker*/) {
    const std::string& name = found.textures[index];
    const auto done = encode_one({input / name, output / (name + ".mstx"), name}, request);
    if (!done.ok()) {
      errors[index] = done.error().message;
    } else if (*done) {
      ++encoded;
      std::fprintf(stderr, "%s\n", (*done)->c_str());
    } else {
      ++current;
    }
    return Status();
  }));

  std::erase(errors, "");
  errors.insert(errors.begin(), found.failures.begin(), found.failures.end());
  std::fprintf(stderr, "%zu encoded, %zu current, %zu failed, %zu other files ignored\n",
               encoded.load(), current.load(), errors.size(), found.others);
  if (errors.empty()) return {};
  std::string list = "these failed:";
  for (const std::string& error : errors) list += "\n  " + error;
  return Error{ErrorCode::kCorrupt, list};
}

}  // namespace mipstream::cli
