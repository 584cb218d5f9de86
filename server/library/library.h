// The served folder as textures: heads and chunks from the cache, or else transcoded on a pool.
//
// Every call returns at once, from any thread. Its callback runs once, either within the call or
// later on a worker, unless the library is destroyed first. Errors name the texture's path.
#pragma once

#include <atomic>
#include <memory>

#include "server/library/coded_file.h"
#include "server/library/lazy_coder.h"
#include "server/library/source_cache.h"

namespace mipstream::server {

using store::SharedBytes;

struct TextureName {
  std::string path;
  std::string preset;
  // If set, any other revision is kGone.
  std::optional<uint64_t> revision;
};

// One revision of a texture.
struct Texture {
  TextureInfo info;
  SharedBytes head;
  SourceId source;
  Recipe recipe;                    // of a source image
  std::shared_ptr<CodedFile> file;  // or else a .mstx file
};
using SharedTexture = std::shared_ptr<const Texture>;

// Set it to spare the work for a chunk that is no longer wanted. May be null.
using Cancellation = std::shared_ptr<std::atomic<bool>>;

class Library {
 public:
  static Result<std::unique_ptr<Library>> open(Config config, Metrics& metrics);
  ~Library();

  // Looks at the file each time, so a replaced source is noticed by the next request.
  void open_texture(const TextureName& name, Callback<SharedTexture> done);
  void get_chunk(const SharedTexture& texture, const TileId& tile, bool as_key,
                 const Cancellation& cancelled, Callback<SharedBytes> done);
  void list(const std::string& folder, Callback<sources::Folder::Listing> done);

  const Config& config() const { return config_; }
  void update_gauges();

 private:
  Library(Config config, sources::Folder folder, std::unique_ptr<store::Store> store,
          Metrics& metrics);

  void find_texture(const std::string& path, const std::string& preset_name,
                    Callback<SharedTexture> done);
  void identify(const std::string& path, const std::string& preset_name, bool may_read_here,
                const Callback<SharedTexture>& done);
  Result<SharedBytes> read_coded_chunk(const Texture& texture, const TileId& tile, bool forced_key);
  void submit_chunk_job(const TileId& tile, const Cancellation& cancelled,
                        const Callback<SharedBytes>& done,
                        std::function<Result<SharedBytes>()> job);

  const Config config_;
  const sources::Folder folder_;
  const std::unique_ptr<store::Store> store_;
  Metrics& metrics_;
  WorkPool pool_;
  SourceCache sources_;
  LazyCoder coder_;
  // By file stamp, preset and path. A lasting failure is remembered too, so that asking for a
  // damaged image again costs nothing.
  Lru<Result<SharedTexture>> textures_;
  Flights<SharedTexture> openings_;
};

}  // namespace mipstream::server
