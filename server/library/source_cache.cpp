#include "server/library/source_cache.h"

namespace mipstream::server {
namespace {

// A chain on disk holds a descriptor, and one in memory a mapping. Both are limited.
constexpr uint64_t kMaxChainsOnDisk = 256;
constexpr uint64_t kLeastMemoryCost = 64 << 10;

std::string fingerprint_key(const sources::File& file) { return make_key('f', file.stamp()); }

// With no precision, for a chain that suits any.
std::string chain_key(const SourceId& id, bool with_precision, bool coarse) {
  return make_key('s', id.fingerprint, coarse, id.reading.keep_blocks) + id.reading.meaning.key() +
         (with_precision ? make_key('p', id.reading.precision) : "");
}

}  // namespace

Error replaced_error() {
  return {ErrorCode::kGone, "this revision has been replaced; open the texture again"};
}

SourceCache::SourceCache(const Config& config, const sources::Folder& folder, store::Store& store,
                         WorkPool& pool, Metrics& metrics)
    : config_(config),
      folder_(folder),
      store_(store),
      pool_(pool),
      metrics_(metrics),
      in_memory_(config.source_memory_bytes),
      on_disk_(config.source_scratch_bytes) {}

WorkPool::Size SourceCache::job_size(uint64_t file_bytes) {
  return file_bytes > 8 << 20 ? WorkPool::kHuge : WorkPool::kMedium;
}

std::optional<uint64_t> SourceCache::known_fingerprint(const sources::File& file) {
  const store::SharedBytes stored = store_.get(fingerprint_key(file));
  if (!stored || stored->size() != sizeof(uint64_t)) return std::nullopt;
  return load_le<uint64_t>(stored->data());
}

Result<uint64_t> SourceCache::fingerprint(const sources::File& file) {
  if (const std::optional<uint64_t> known = known_fingerprint(file)) return *known;
  file.wait_until_settled();
  const Result<uint64_t> hash = file.hash_content();
  MIPSTREAM_TRY(file.check_unchanged());
  MIPSTREAM_TRY(hash);
  Bytes value;
  append_le(value, *hash);
  store_.put(fingerprint_key(file), std::make_shared<const Bytes>(std::move(value)));
  return *hash;
}

std::optional<SharedSource> SourceCache::find(const SourceId& id) {
  // A whole chain serves for a coarse one too.
  for (const bool coarse : {id.reading.coarse_only, false}) {
    for (const bool with_precision : {false, true}) {
      const std::string key = chain_key(id, with_precision, coarse);
      for (Lru<SharedSource>* chains : {&in_memory_, &on_disk_}) {
        if (std::optional<SharedSource> found = chains->find(key)) return found;
      }
    }
  }
  return std::nullopt;
}

void SourceCache::get(SourceId id, bool coarse, bool read_here, Callback<SharedSource> done) {
  id.reading.coarse_only = coarse;
  if (const std::optional<SharedSource> found = find(id)) return done(*found);
  // By path too: that one of two equal files is gone says nothing of the other.
  const std::string flight = chain_key(id, true, coarse) + id.path;
  if (!flights_.join(flight, std::move(done))) return;
  const auto job = [this, id, flight] {
    flights_.finish(flight, without_throwing([&] { return load(id); }));
  };
  if (read_here) return job();
  const Status queued = pool_.submit(job_size(id.file_bytes), 0, job);
  if (!queued.ok()) flights_.finish(flight, queued.error());
}

Result<SharedSource> SourceCache::load(const SourceId& id) {
  if (std::optional<SharedSource> found = find(id)) return *found;
  MIPSTREAM_ASSIGN(const sources::File file, folder_.open_file(id.path));
  MIPSTREAM_ASSIGN(const uint64_t current, fingerprint(file));
  if (current != id.fingerprint) return replaced_error();

  transcode::LoadOptions options = id.reading;
  options.max_memory_bytes = config_.source_memory_bytes / 4;
  // A chain takes 16/3 bytes for each texel of its base.
  const uint64_t room = std::max(options.max_memory_bytes, config_.source_scratch_bytes);
  options.max_texels = std::min(config_.max_source_texels, room / 16 * 3);
  options.scratch_folder = config_.cache_folder;
  options.progress = [this](double) {
    return pool_.stopping() ? Error{ErrorCode::kUnavailable, "the server is stopping"} : Status();
  };
  metrics_.add(Metrics::kSourceDecodes);
  Result<std::unique_ptr<transcode::TileSource>> loaded = transcode::load_source(file, options);
  // First, since a file that was written meanwhile also explains a failure.
  MIPSTREAM_TRY(file.check_unchanged());
  MIPSTREAM_ASSIGN(SharedSource source, std::move(loaded));

  const std::string key =
      chain_key(id, !source->facts().suits_any_precision, source->finest_level() > 0);
  const uint64_t bytes = source->facts().bytes(source->finest_level());
  if (source->on_disk()) {
    on_disk_.insert(key, source, std::max(bytes, config_.source_scratch_bytes / kMaxChainsOnDisk));
  } else {
    in_memory_.insert(key, source, std::max(bytes, kLeastMemoryCost));
  }
  return source;
}

}  // namespace mipstream::server
