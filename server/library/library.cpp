#include "server/library/library.h"

#include <algorithm>

#include "common/codecs/codecs.h"
#include "common/core/parallel.h"
#include "proto/manifest.h"
#include "server/sources/image_reader.h"

namespace mipstream::server {
namespace {

constexpr uint64_t kKnownTextureBytes = 64 << 20;
// Above any level, by which chunks are ranked.
constexpr uint32_t kHeadUrgency = 64;

// Whether the same file would fail the same way again.
bool is_lasting(const Error& error) {
  return error.code == ErrorCode::kCorrupt || error.code == ErrorCode::kIncomplete ||
         error.code == ErrorCode::kUnsupported || error.code == ErrorCode::kTooLarge;
}

std::string texture_key(const sources::File& file, const std::string& preset,
                        const std::string& path) {
  return make_key('t', file.stamp()) + preset + "/" + path;
}

Result<SharedTexture> with_head(Texture texture, const Result<SharedBytes>& head) {
  MIPSTREAM_ASSIGN(texture.head, head);
  MIPSTREAM_ASSIGN(proto::OpenedHead opened, proto::open_head(*texture.head));
  texture.info = std::move(opened.texture);
  return std::make_shared<const Texture>(std::move(texture));
}

Result<SharedTexture> open_coded(const sources::File& file, const std::string& path) {
  Texture texture;
  texture.source.path = path;
  MIPSTREAM_ASSIGN(texture.file, CodedFile::open(file));
  return with_head(texture, SharedBytes(texture.file, &texture.file->head()));
}

// A file that cannot be opened fails later, when it is read.
bool holds_blocks_for(Codec codec, const sources::File& file) {
  const auto reader = sources::open_image(file);
  const std::span<const Format> formats = traits(codec).formats;
  return reader.ok() &&
         std::find(formats.begin(), formats.end(), (*reader)->info().blocks) != formats.end();
}

template <typename Value>
Callback<Value> naming(std::string path, Callback<Value> done) {
  return [path = std::move(path), done = std::move(done)](const Result<Value>& result) {
    if (result.ok()) return done(result);
    done(result.error().in(path));
  };
}

}  // namespace

Result<std::unique_ptr<Library>> Library::open(Config config, Metrics& metrics) {
  MIPSTREAM_ASSIGN(sources::Folder folder, sources::Folder::open(config.root));
  if (config.cache_folder.empty()) {
    MIPSTREAM_ASSIGN(config.cache_folder, default_cache_folder());
  }
  const auto warn = [](const std::string& message) { log(LogLevel::kWarning, message); };
  MIPSTREAM_ASSIGN(auto store,
                   store::open_lmdb_store({config.cache_folder, config.cache_bytes, warn}));
  MIPSTREAM_TRY(sources::start_readers());
  return std::unique_ptr<Library>(
      new Library(std::move(config), std::move(folder), std::move(store), metrics));
}

Library::Library(Config config, sources::Folder folder, std::unique_ptr<store::Store> store,
                 Metrics& metrics)
    : config_(std::move(config)),
      folder_(std::move(folder)),
      store_(std::move(store)),
      metrics_(metrics),
      pool_(thread_count(config_.threads)),
      sources_(config_, folder_, *store_, pool_, metrics),
      coder_(*store_, metrics),
      textures_(kKnownTextureBytes) {}

// Its jobs use the members that come after it.
Library::~Library() { pool_.stop(); }

void Library::open_texture(const TextureName& name, Callback<SharedTexture> done) {
  auto check = [revision = name.revision,
                done = naming(name.path, std::move(done))](const Result<SharedTexture>& found) {
    if (found.ok()) {
      return done(revision && *revision != (*found)->info.revision ? replaced_error() : found);
    }
    // The revision was good once, so a file that is no good now is another.
    if (revision && is_lasting(found.error())) return done(replaced_error());
    if (!revision && found.error().code == ErrorCode::kGone) {
      return done(Error{ErrorCode::kUnavailable, "the file changed while it was read"});
    }
    done(found);
  };
  find_texture(name.path, name.preset, std::move(check));
}

void Library::find_texture(const std::string& path, const std::string& preset_name,
                           Callback<SharedTexture> done) {
  if (!config_.presets.contains(preset_name)) {
    std::string names;
    for (const auto& preset : config_.presets)
      names.append(names.empty() ? "" : ", ") += preset.first;
    return done(Error{ErrorCode::kInvalidArgument,
                      "unknown preset '" + preset_name + "'; there are " + names});
  }
  const Result<sources::File> file = folder_.open_file(path);
  if (!file.ok()) return done(file.error());
  const std::string key = texture_key(*file, preset_name, path);
  if (const auto known = textures_.find(key)) return done(*known);
  const Result<sources::FileType> type = sources::type_of(*file);
  if (!type.ok()) return done(type.error());

  const bool quick = *type == sources::FileType::kMstx || sources_.known_fingerprint(*file);
  if (!openings_.join(key, std::move(done))) return;
  const auto finish = [this, key](const Result<SharedTexture>& made) {
    openings_.finish(key, made);
  };
  const Status queued =
      pool_.submit(quick ? WorkPool::kSmall : SourceCache::job_size(file->size()), kHeadUrgency,
                   [=, this] { identify(path, preset_name, !quick, finish); });
  if (!queued.ok()) finish(queued.error());
}

// A job holds no descriptor while it waits, so this opens the file again and takes what is there.
void Library::identify(const std::string& path, const std::string& preset_name, bool may_read_here,
                       const Callback<SharedTexture>& done) {
  const Result<sources::File> file = folder_.open_file(path);
  if (!file.ok()) return done(file.error());
  const std::string key = texture_key(*file, preset_name, path);
  if (const auto known = textures_.find(key)) return done(*known);
  const auto remember = [this, key, done](const Result<SharedTexture>& made) {
    if (made.ok() || is_lasting(made.error())) {
      textures_.insert(key, made, 1024 + 2 * key.size() + (made.ok() ? (*made)->head->size() : 0));
    }
    done(made);
  };

  const Result<sources::FileType> type = sources::type_of(*file);
  if (!type.ok()) return done(type.error());
  if (*type == sources::FileType::kMstx) {
    return remember(without_throwing([&] { return open_coded(*file, path); }));
  }
  const Result<uint64_t> fingerprint = sources_.fingerprint(*file);
  if (!fingerprint.ok()) return done(fingerprint.error());

  const Preset& preset = config_.presets.at(preset_name);
  EncodeSettings settings = preset.settings;
  if (preset.keeps_source_blocks && sources::may_hold_blocks(*type) &&
      holds_blocks_for(settings.codec, *file))
    settings.lossless = true;
  const transcode::LoadOptions reading = {
      .keep_blocks = transcode::passes_blocks_through(settings),
      .meaning = transcode::infer_meaning(preset.meaning, config_.rules, file->material(), path),
      .precision = transcode::precision_for(settings)};
  Texture texture;
  texture.source = {path, *fingerprint, file->size(), reading};
  texture.recipe = LazyCoder::recipe_for(settings, reading, *fingerprint);
  if (SharedBytes head = coder_.cached_head(texture.recipe)) {
    return remember(with_head(texture, std::move(head)));
  }
  sources_.get(texture.source, true, may_read_here, [=, this](const Result<SharedSource>& source) {
    if (!source.ok()) return remember(source.error());
    remember(with_head(texture, coder_.code_head(texture.recipe, **source)));
  });
}

void Library::get_chunk(const SharedTexture& texture, const TileId& tile, bool as_key,
                        const Cancellation& cancelled, Callback<SharedBytes> done) {
  const TextureInfo& info = texture->info;
  done = naming(texture->source.path, std::move(done));
  if (tile.layer >= info.layers || tile.face >= info.faces || !info.pyramid().contains(tile)) {
    return done(Error{ErrorCode::kNotFound, "there is no " + container::describe(tile)});
  }
  if (tile.level >= info.pyramid().tail_level()) {
    return done(Error{ErrorCode::kNotFound, "level " + std::to_string(tile.level) +
                                                " is in the tail, which comes with the head"});
  }
  const bool forced_key = as_key && refines_parent(info, tile.level);
  if (texture->file) {
    return submit_chunk_job(tile, cancelled, done,
                            [=, this] { return read_coded_chunk(*texture, tile, forced_key); });
  }
  SharedBytes cached = coder_.cached_chunk(texture->recipe, tile, forced_key);
  metrics_.add(cached ? Metrics::kCacheHits : Metrics::kCacheMisses);
  if (cached) return done(std::move(cached));
  const bool coarse = tile.level >= transcode::coarse_level(info.pyramid());
  sources_.get(texture->source, coarse, false, [=, this](const Result<SharedSource>& source) {
    if (!source.ok()) return done(source.error());
    submit_chunk_job(tile, cancelled, done, [=, this] {
      return coder_.code_chunk(texture->recipe, **source, tile, forced_key);
    });
  });
}

void Library::submit_chunk_job(const TileId& tile, const Cancellation& cancelled,
                               const Callback<SharedBytes>& done,
                               std::function<Result<SharedBytes>()> job) {
  const Status queued = pool_.submit(WorkPool::kSmall, tile.level, [=, job = std::move(job)] {
    if (cancelled && *cancelled) return done(Error{ErrorCode::kCancelled, "cancelled"});
    done(without_throwing(job));
  });
  if (!queued.ok()) done(queued.error());
}

Result<SharedBytes> Library::read_coded_chunk(const Texture& texture, const TileId& tile,
                                              bool forced_key) {
  MIPSTREAM_ASSIGN(const sources::File file, folder_.open_file(texture.source.path));
  // The next try finds out whether the revision changed too.
  if (file.stamp() != texture.file->stamp()) {
    return Error{ErrorCode::kUnavailable, "the file changed while it was read"};
  }
  if (forced_key) metrics_.add(Metrics::kTranscodes);
  Result<Bytes> chunk =
      forced_key ? texture.file->key_chunk(file, tile) : texture.file->chunk(file, tile);
  MIPSTREAM_TRY(file.check_unchanged());
  MIPSTREAM_TRY(chunk);
  return std::make_shared<const Bytes>(*std::move(chunk));
}

void Library::list(const std::string& folder, Callback<sources::Folder::Listing> done) {
  done = naming("/" + folder, std::move(done));
  const Status queued = pool_.submit(WorkPool::kMedium, kHeadUrgency, [=, this] {
    done(without_throwing([&] { return folder_.list(folder); }));
  });
  if (!queued.ok()) done(queued.error());
}

void Library::update_gauges() {
  metrics_.set(Metrics::kQueuedJobs, pool_.queued());
  metrics_.set(Metrics::kCacheBytes, store_->bytes_used());
}

}  // namespace mipstream::server
