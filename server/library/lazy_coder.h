#pragma once

#include "server/library/metrics.h"
#include "server/library/sharing.h"
#include "server/store/store.h"
#include "server/transcode/tile_coder.h"

namespace mipstream::server {

// All that decides a served texture's bytes, but for the texels.
struct Recipe {
  EncodeSettings settings;
  uint64_t revision = 0;
};

// Codes heads and chunks one at a time, as they are asked for, and keeps them in the store. The
// bytes depend on the recipe and the source alone, so any replica gives the same. Threads may
// share it.
class LazyCoder {
 public:
  LazyCoder(store::Store& store, Metrics& metrics);

  static Recipe recipe_for(const EncodeSettings& settings, const transcode::LoadOptions& loading,
                           uint64_t fingerprint);

  // Null if they are not in the store.
  store::SharedBytes cached_head(const Recipe& recipe);
  store::SharedBytes cached_chunk(const Recipe& recipe, const TileId& tile, bool forced_key);

  Result<store::SharedBytes> code_head(const Recipe& recipe, const transcode::TileSource& source);
  // Codes the ancestors too, unless they are remembered. If another thread is at the same tile,
  // this waits for its result.
  Result<store::SharedBytes> code_chunk(const Recipe& recipe, const transcode::TileSource& source,
                                        const TileId& tile, bool forced_key);

 private:
  // A tile, or the tail, with what its children need.
  struct Coded {
    store::SharedBytes chunk;
    std::vector<Image> decoded;  // one, or for the tail one for each face of each layer
    TextureInfo texture;         // of the tail only
  };
  using SharedCoded = std::shared_ptr<const Coded>;

  Result<SharedCoded> once(const std::string& key, const std::function<Result<Coded>()>& code);
  Result<SharedCoded> tail(const Recipe& recipe, const transcode::TileSource& source);
  Result<SharedCoded> tile(const Recipe& recipe, const transcode::TileSource& source,
                           const TileId& address, bool forced_key);

  store::Store& store_;
  Metrics& metrics_;
  Lru<SharedCoded> recent_;
  Flights<SharedCoded> flights_;
};

}  // namespace mipstream::server
