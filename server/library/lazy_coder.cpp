#include "server/library/lazy_coder.h"

#include <future>

#include "common/codecs/codecs.h"
#include "common/container/hash.h"
#include "proto/manifest.h"
#include "server/library/work_pool.h"
#include "server/transcode/encode.h"

namespace mipstream::server {
namespace {

using store::SharedBytes;
using transcode::TileCoder;
using transcode::TileSource;

// Rises whenever the estimates below change. It also keeps these revisions apart from files'.
constexpr uint32_t kEstimateVersion = 1;
constexpr uint64_t kRecentTileBytes = 64 << 20;

std::string head_key(const Recipe& recipe) { return make_key('h', recipe.revision); }

std::string chunk_key(const Recipe& recipe, const TileId& tile, bool forced_key) {
  return make_key('c', recipe.revision, tile, forced_key);
}

// Each worker keeps its last encoder, whose scratch is dear to make.
Result<TileCoder*> coder_for(const Recipe& recipe, const TileSource& source) {
  MIPSTREAM_ASSIGN(const EncodeSettings settings,
                   transcode::resolve_settings(recipe.settings, source.facts()));
  thread_local std::optional<TileCoder> coder;
  if (!coder || coder->settings() != settings) {
    MIPSTREAM_ASSIGN(coder, TileCoder::create(settings));
  }
  return &*coder;
}

// The tail's levels are exact. Each finer one is put at three times the bytes of the last, since a
// picture's detail grows more slowly than its texels.
void estimate_level_bytes(TextureInfo& texture, const std::vector<Bytes>& tail_payloads) {
  const std::vector<TileId> tiles = container::tail_tiles(texture);
  for (size_t index = 0; index < tiles.size(); ++index) {
    texture.level_bytes[tiles[index].level] += tail_payloads[index].size();
  }
  const Pyramid pyramid = texture.pyramid();
  const uint32_t images = texture.layers * texture.faces;
  for (uint32_t level = pyramid.tail_level(); level-- > 0;) {
    const uint64_t texels = pyramid.extent(level).area();
    texture.level_bytes[level] =
        level + 1 == texture.levels
            ? texels * images / 2
            : texture.level_bytes[level + 1] * texels * 3 / (pyramid.extent(level + 1).area() * 4);
    const uint64_t envelopes = pyramid.grid(level).area() * container::envelope_bytes(true);
    texture.level_bytes[level] = std::max(texture.level_bytes[level], envelopes * images);
  }
}

Result<SharedBytes> head_of(const TextureInfo& texture, ByteSpan tail) {
  MIPSTREAM_ASSIGN(Bytes head, container::write_served_head(proto::write_manifest(texture), tail));
  return std::make_shared<const Bytes>(std::move(head));
}

}  // namespace

LazyCoder::LazyCoder(store::Store& store, Metrics& metrics)
    : store_(store), metrics_(metrics), recent_(kRecentTileBytes) {}

Recipe LazyCoder::recipe_for(const EncodeSettings& settings, const transcode::LoadOptions& loading,
                             uint64_t fingerprint) {
  const uint64_t recipe = transcode::recipe_revision(fingerprint, loading, {settings});
  return {settings, hash64(bytes_of(make_key('r', kEstimateVersion)), recipe)};
}

SharedBytes LazyCoder::cached_head(const Recipe& recipe) { return store_.get(head_key(recipe)); }

SharedBytes LazyCoder::cached_chunk(const Recipe& recipe, const TileId& tile, bool forced_key) {
  return store_.get(chunk_key(recipe, tile, forced_key));
}

Result<SharedBytes> LazyCoder::code_head(const Recipe& recipe, const TileSource& source) {
  MIPSTREAM_ASSIGN(const SharedCoded coded, tail(recipe, source));
  MIPSTREAM_ASSIGN(SharedBytes head, head_of(coded->texture, *coded->chunk));
  store_.put(head_key(recipe), head);
  return head;
}

Result<SharedBytes> LazyCoder::code_chunk(const Recipe& recipe, const TileSource& source,
                                          const TileId& tile, bool forced_key) {
  if (SharedBytes cached = cached_chunk(recipe, tile, forced_key)) return cached;
  MIPSTREAM_ASSIGN(const SharedCoded coded, this->tile(recipe, source, tile, forced_key));
  return coded->chunk;
}

// Waiting cannot deadlock: a flight is always running, and waits only for a coarser level.
Result<LazyCoder::SharedCoded> LazyCoder::once(const std::string& key,
                                               const std::function<Result<Coded>()>& code) {
  if (std::optional<SharedCoded> found = recent_.find(key)) return *found;
  const auto promise = std::make_shared<std::promise<Result<SharedCoded>>>();
  std::future<Result<SharedCoded>> result = promise->get_future();
  if (flights_.join(key,
                    [promise](const Result<SharedCoded>& made) { promise->set_value(made); })) {
    flights_.finish(key, without_throwing([&]() -> Result<SharedCoded> {
                      if (std::optional<SharedCoded> found = recent_.find(key)) return *found;
                      MIPSTREAM_ASSIGN(Coded made, code());
                      metrics_.add(Metrics::kTranscodes);
                      uint64_t cost = 512 + made.chunk->size();
                      for (const Image& image : made.decoded) cost += image.bytes.size();
                      auto shared = std::make_shared<const Coded>(std::move(made));
                      recent_.insert(key, shared, cost);
                      return shared;
                    }));
  }
  return result.get();
}

Result<LazyCoder::SharedCoded> LazyCoder::tail(const Recipe& recipe, const TileSource& source) {
  return once(head_key(recipe), [&]() -> Result<Coded> {
    MIPSTREAM_ASSIGN(TileCoder* const coder, coder_for(recipe, source));
    MIPSTREAM_ASSIGN(transcode::CodedTail coded, coder->encode_tail(source));
    TextureInfo texture = transcode::describe_texture(coder->settings(), source.facts());
    texture.revision = recipe.revision;
    estimate_level_bytes(texture, coded.payloads);
    return Coded{std::make_shared<Bytes>(container::seal_tail(recipe.revision, coded.payloads)),
                 std::move(coded.finest), std::move(texture)};
  });
}

Result<LazyCoder::SharedCoded> LazyCoder::tile(const Recipe& recipe, const TileSource& source,
                                               const TileId& address, bool forced_key) {
  const std::string key = chunk_key(recipe, address, forced_key);
  return once(key, [&]() -> Result<Coded> {
    const TextureInfo texture = transcode::describe_texture(recipe.settings, source.facts());
    SharedCoded parent;
    ImageView parent_texels;
    std::optional<uint32_t> parent_checksum;
    if (!forced_key && refines_parent(texture, address.level)) {
      const TileId above = texture.pyramid().parent(address).tile;
      const bool in_tail = above.level >= texture.pyramid().tail_level();
      MIPSTREAM_ASSIGN(parent, in_tail ? tail(recipe, source) : tile(recipe, source, above, false));
      parent_texels = parent->decoded[in_tail ? source.facts().image_of(address) : 0].view();
      parent_checksum = container::checksum_of(*parent->chunk);
    }
    Coded coded = {nullptr, std::vector<Image>(1)};
    const bool has_children =
        !forced_key && address.level > 0 && refines_parent(texture, address.level - 1);
    MIPSTREAM_ASSIGN(TileCoder* const coder, coder_for(recipe, source));
    MIPSTREAM_ASSIGN(const Bytes payload,
                     coder->encode(source, address, parent_texels,
                                   has_children ? coded.decoded.data() : nullptr));
    coded.chunk = std::make_shared<Bytes>(
        container::seal_chunk(recipe.revision, address, parent_checksum, payload));
    store_.put(key, coded.chunk);
    return coded;
  });
}

}  // namespace mipstream::server
