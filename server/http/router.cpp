#include "server/http/router.h"

#include <nlohmann/json.hpp>

#include "common/container/bundle.h"
#include "proto/routes.h"

namespace mipstream::server {
namespace {

using Send = std::function<void(Reply)>;

constexpr std::string_view kImmutable = "public, max-age=31536000, immutable";

Reply uncached_reply(unsigned status, std::string_view type, std::string_view text) {
  return {status,
          "Content-Type: " + std::string(type) +
              "\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n",
          {std::make_shared<const Bytes>(text.begin(), text.end())}};
}

Reply error_reply(const Error& error) {
  Reply reply = text_reply(proto::status_for_error(error.code), error.message);
  if (reply.status == 503) reply.headers += "Retry-After: 1\r\n";
  return reply;
}

// With no body yet. A revision fixes the bytes behind each of its URLs, so it is their ETag.
Reply texture_reply(const Texture& texture, std::string_view caching,
                    const std::string& if_none_match) {
  const std::string tag = '"' + proto::revision_text(texture.info.revision) + '"';
  const bool fresh = if_none_match == "*" || if_none_match.find(tag) != std::string::npos;
  return {fresh ? 304U : 200U, "Content-Type: application/octet-stream\r\nETag: " + tag +
                                   "\r\nCache-Control: " + std::string(caching) + "\r\n"};
}

Result<std::vector<TileId>> tiles_of(const TextureInfo& texture, const proto::Selection& wanted) {
  if (wanted.kind != proto::Selection::kLevels) return std::vector{wanted.tile};
  const Pyramid pyramid = texture.pyramid();
  if (wanted.finest_level > wanted.coarsest_level) {
    return Error{ErrorCode::kInvalidArgument, "a run of levels names the coarsest first"};
  }
  if (wanted.coarsest_level >= pyramid.tail_level()) {
    return Error{ErrorCode::kNotFound,
                 "there is no level " + std::to_string(wanted.coarsest_level) + " below the tail"};
  }
  std::vector<TileId> tiles;
  for (uint32_t level = wanted.coarsest_level + 1; level-- > wanted.finest_level;) {
    const Extent grid = pyramid.grid(level);
    const uint64_t slices = uint64_t{texture.layers} * texture.faces;
    if (grid.area() > (proto::kMaxBundleTiles - tiles.size()) / slices) {
      return Error{ErrorCode::kTooLarge, "these levels have more than " +
                                             std::to_string(proto::kMaxBundleTiles) +
                                             " tiles; ask for them by tile"};
    }
    for (uint32_t slice = 0; slice < slices; ++slice) {
      for (uint32_t y = 0; y < grid.height; ++y) {
        for (uint32_t x = 0; x < grid.width; ++x) {
          tiles.push_back({slice / texture.faces, slice % texture.faces, level, y, x});
        }
      }
    }
  }
  return tiles;
}

// Collects a reply's chunks, which are coded side by side. The first failure is the reply.
class Gathering {
 public:
  Gathering(std::vector<TileId> tiles, bool framed, Reply reply, Send send)
      : tiles_(std::move(tiles)),
        framed_(framed),
        chunks_(tiles_.size()),
        missing_(tiles_.size()),
        reply_(std::move(reply)),
        send_(std::move(send)) {}

  const std::vector<TileId>& tiles() const { return tiles_; }
  const Cancellation& failed() const { return failed_; }

  void take(size_t index, const Result<SharedBytes>& chunk) {
    if (!chunk.ok()) {
      if (!failed_->exchange(true)) send_(error_reply(chunk.error()));
      return;
    }
    chunks_[index] = *chunk;
    if (--missing_ > 0) return;
    for (size_t next = 0; next < chunks_.size(); ++next) {
      if (framed_) {
        Bytes header;
        container::append_frame_header(header, tiles_[next], chunks_[next]->size());
        reply_.body.push_back(std::make_shared<const Bytes>(std::move(header)));
      }
      reply_.body.push_back(std::move(chunks_[next]));
    }
    send_(std::move(reply_));
  }

 private:
  const std::vector<TileId> tiles_;
  const bool framed_;
  const Cancellation failed_ = std::make_shared<std::atomic<bool>>(false);
  std::vector<SharedBytes> chunks_;
  std::atomic<size_t> missing_;
  Reply reply_;
  Send send_;
};

void send_chunks(Library& library, const SharedTexture& texture, const proto::Selection& wanted,
                 Reply reply, const Send& send) {
  Result<std::vector<TileId>> tiles = tiles_of(texture->info, wanted);
  if (!tiles.ok()) return send(error_reply(tiles.error().in(texture->source.path)));
  const auto gathering = std::make_shared<Gathering>(
      *std::move(tiles), wanted.kind == proto::Selection::kLevels, std::move(reply), send);
  for (size_t index = 0; index < gathering->tiles().size(); ++index) {
    library.get_chunk(texture, gathering->tiles()[index], wanted.kind == proto::Selection::kKeyTile,
                      gathering->failed(), [gathering, index](const Result<SharedBytes>& chunk) {
                        gathering->take(index, chunk);
                      });
  }
}

void send_texture(Library& library, const proto::TextureUrl& url, std::string if_none_match,
                  Send send) {
  TextureName name = {url.path, url.preset};
  if (url.selection) name.revision = url.revision;
  library.open_texture(name, [&library, wanted = url.selection, known = std::move(if_none_match),
                              send = std::move(send)](const Result<SharedTexture>& texture) {
    if (!texture.ok()) return send(error_reply(texture.error()));
    Reply reply = texture_reply(**texture, wanted ? kImmutable : "no-cache", known);
    if (reply.status == 200) {
      if (wanted) return send_chunks(library, *texture, *wanted, std::move(reply), send);
      reply.body = {(*texture)->head};
    }
    send(std::move(reply));
  });
}

Reply listing_reply(const Config& config, const std::string& path,
                    const sources::Folder::Listing& listing) {
  using Json = nlohmann::ordered_json;
  const auto entry = [&](const std::string& name, const char* ending) {
    return Json{{"name", name}, {"url", proto::write_url({.path = path + name + ending})}};
  };
  Json json = {{"folders", Json::array()}, {"textures", Json::array()}, {"presets", Json::array()}};
  for (const std::string& name : listing.folders) json["folders"].push_back(entry(name, "/"));
  for (const sources::Folder::Listing::Texture& texture : listing.textures) {
    Json& added = json["textures"].emplace_back(entry(texture.name, ""));
    added["type"] = sources::type_name(texture.type);
    added["source_bytes"] = texture.bytes;
  }
  for (const auto& preset : config.presets) json["presets"].push_back(preset.first);
  return uncached_reply(200, "application/json",
                        json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n");
}

void send_listing(Library& library, const std::string& path, Send send) {
  library.list(path, [&library, path,
                      send = std::move(send)](const Result<sources::Folder::Listing>& listing) {
    send(listing.ok() ? listing_reply(library.config(), path, *listing)
                      : error_reply(listing.error()));
  });
}

Reply fixed_reply(std::string_view path, Services& services) {
  if (path == "/healthz") return text_reply(200, "ok");
  if (path == "/readyz") {
    return services.draining ? error_reply({ErrorCode::kUnavailable, "the server is stopping"})
                             : text_reply(200, "ready");
  }
  if (path == "/metrics") {
    services.library->update_gauges();
    return uncached_reply(200, "text/plain; version=0.0.4", services.metrics.text());
  }
  if (path == proto::kSessionRoute) {
    Reply reply = text_reply(426, "a session is a WebSocket");
    reply.headers += "Upgrade: websocket\r\n";
    return reply;
  }
  return text_reply(path == "/" ? 200 : 404, "This is a mipstream server. Its textures are below " +
                                                 std::string(proto::kTexturesRoute));
}

}  // namespace

Reply text_reply(unsigned status, std::string_view line) {
  return uncached_reply(status, "text/plain; charset=utf-8", std::string(line) + "\n");
}

LogLevel level_for_status(unsigned status) {
  const bool trouble = status == 413 || status == 415 || status == 422 || status >= 500;
  return trouble ? LogLevel::kWarning : LogLevel::kDebug;
}

void route(const Request& request, Services& services, Send send) {
  if (!request.target.starts_with(proto::kTexturesRoute)) {
    return send(fixed_reply(request.target.substr(0, request.target.find('?')), services));
  }
  const Result<proto::TextureUrl> url = proto::parse_url(request.target);
  if (!url.ok()) return send(error_reply(url.error()));
  if (!url->selection && (url->path.empty() || url->path.ends_with('/'))) {
    return send_listing(*services.library, url->path, std::move(send));
  }
  send_texture(*services.library, *url, std::string(request.if_none_match), std::move(send));
}

}  // namespace mipstream::server
