#pragma once

#include "server/library/config.h"
#include "server/library/metrics.h"
#include "server/library/sharing.h"
#include "server/library/work_pool.h"
#include "server/sources/folder.h"
#include "server/store/store.h"
#include "server/transcode/tile_source.h"

namespace mipstream::server {

using SharedSource = std::shared_ptr<const transcode::TileSource>;

// One content of one file, read in one way.
struct SourceId {
  std::string path;
  uint64_t fingerprint = 0;
  uint64_t file_bytes = 0;
  transcode::LoadOptions reading;  // the cache adds its own limits
};

// The mip chains of recent sources, and the fingerprints of all. Threads may share it.
class SourceCache {
 public:
  SourceCache(const Config& config, const sources::Folder& folder, store::Store& store,
              WorkPool& pool, Metrics& metrics);

  // A hash of the content, if the file has been hashed since it last changed.
  std::optional<uint64_t> known_fingerprint(const sources::File& file);
  // May read the whole file.
  Result<uint64_t> fingerprint(const sources::File& file);

  // Gives the chain of exactly that content, or kGone. With `coarse` it may start at
  // coarse_level(). The file is read on the pool, or on this thread with `read_here`. `done` runs
  // on any thread.
  void get(SourceId id, bool coarse, bool read_here, Callback<SharedSource> done);

  static WorkPool::Size job_size(uint64_t file_bytes);

 private:
  std::optional<SharedSource> find(const SourceId& id);
  Result<SharedSource> load(const SourceId& id);

  const Config& config_;
  const sources::Folder& folder_;
  store::Store& store_;
  WorkPool& pool_;
  Metrics& metrics_;
  Lru<SharedSource> in_memory_;
  Lru<SharedSource> on_disk_;
  Flights<SharedSource> flights_;
};

Error replaced_error();

}  // namespace mipstream::server
