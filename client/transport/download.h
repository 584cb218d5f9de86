// The loader for a tool that can wait: one texture, and the tiles that it names.
#pragma once

#include "client/transport/loader.h"

namespace mipstream::client {

// Errors do not name the location.
class Download {
 public:
  using ChunkHandler = std::function<void(const TileId&, ChunkPtr)>;

  // Fetches the head. A first read that falls short of it costs a second request.
  static Result<Download> open(const std::string& location, NetworkOptions network = {},
                               uint64_t first_read_bytes = container::kFirstReadBytes);

  const CodedTexture& texture() const { return texture_; }
  LoaderStats stats() const { return loader_->stats(); }

  // Adds the tiles to texture(), with the ancestors that they build on. It reports the coarsest
  // tile that failed, and keeps those that did not. After kGone, call reopen().
  Status fetch(const std::vector<TileId>& tiles, const std::function<void(double)>& progress = {});
  // Verifies the tiles and hands them over, without keeping them or looking at their parents.
  Status visit(const std::vector<TileId>& tiles, bool as_key, const ChunkHandler& handle);
  // Drops every chunk, and fetches the head of whatever is at the location now.
  Status reopen();

 private:
  Download(std::string location, std::unique_ptr<Loader> loader)
      : location_(std::move(location)), loader_(std::move(loader)) {}

  std::string location_;
  std::unique_ptr<Loader> loader_;
  SourceId source_ = 0;
  CodedTexture texture_;
};

}  // namespace mipstream::client
