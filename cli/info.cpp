#include <cstdio>
#include <nlohmann/json.hpp>
#include <sstream>

#include "cli/texture_input.h"
#include "client/jobs/recipe.h"
#include "common/codecs/codecs.h"
#include "proto/routes.h"

namespace mipstream::cli {
namespace {

// Reads every chunk of a local file, a few rows at a time so that its size does not matter.
class FileCheck {
 public:
  explicit FileCheck(client::Download& download)
      : download_(download), head_(*download.texture().head), pyramid_(head_.info.pyramid()) {}

  Status run(const std::filesystem::path& path) {
    for (uint32_t level = pyramid_.tail_level(); level-- > 0;) {
      parents_ = std::exchange(checksums_, {});
      if (const Status checked = check_level(level); !checked.ok()) {
        return with_missing_levels(checked.error(), head_.info, held_);
      }
    }
    std::error_code error;
    const uint64_t size = std::filesystem::file_size(path, error);
    if (error || size <= head_.total_bytes()) return {};
    return Error{ErrorCode::kCorrupt, std::to_string(size - head_.total_bytes()) +
                                          " stray bytes follow the end of the texture"};
  }

 private:
  Status check_level(uint32_t level) {
    constexpr size_t kBatch = 1024;
    const Extent grid = pyramid_.grid(level);
    std::vector<TileId> tiles;
    for (uint32_t image = 0; image < head_.info.layers * head_.info.faces; ++image) {
      for (uint64_t index = 0; index < grid.area(); ++index) {
        tiles.push_back({image / head_.info.faces, image % head_.info.faces, level,
                         static_cast<uint32_t>(index / grid.width),
                         static_cast<uint32_t>(index % grid.width)});
        if (tiles.size() == kBatch) MIPSTREAM_TRY(check_tiles(std::exchange(tiles, {})));
      }
    }
    return check_tiles(tiles);
  }

  Status check_tiles(const std::vector<TileId>& tiles) {
    Status linked;
    MIPSTREAM_TRY(download_.visit(tiles, false, [&](const TileId& tile, const auto& chunk) {
      ++held_[tile.level];
      if (tile.level > 0) checksums_[tile] = chunk->opened.checksum;
      if (!chunk->opened.parent_checksum || !linked.ok()) return;
      const auto parent = parents_.find(pyramid_.parent(tile).tile);
      const uint32_t expected = parent == parents_.end() ? head_.tail.checksum : parent->second;
      if (chunk->opened.parent_checksum != expected) linked = client::parent_mismatch(tile);
    }));
    return linked;
  }

  client::Download& download_;
  const client::TextureHead& head_;
  Pyramid pyramid_;
  std::map<uint32_t, uint64_t> held_;
  std::map<TileId, uint32_t> parents_;
  std::map<TileId, uint32_t> checksums_;
};

class InfoCommand final : public Command {
 public:
  Usage usage() override {
    return {"info",
            "Describe a texture; for a local file, verify every byte too",
            {texture_argument(&input_), json_argument(&json_)},
            {"mipstream info photo.mstx",
             "mipstream info http://localhost:8080/v1/textures/photo.png --json"}};
  }

  Status run() override {
    const Status described = describe();
    return described.ok() ? described : described.error().in(client::printable_location(input_));
  }

 private:
  Status describe() {
    MIPSTREAM_ASSIGN(client::Download download, open_texture(input_, /*frugal=*/false));
    const client::TextureHead& head = *download.texture().head;
    const bool verify = head.index && !client::has_scheme(input_);
    if (verify) MIPSTREAM_TRY(FileCheck(download).run(input_));
    json_ ? print_json(head, verify) : print_text(head, verify);
    return {};
  }

  static Format resident_format(const TextureInfo& texture) {
    return client::best_format(texture, [](Format) { return true; });
  }

  static void print_json(const client::TextureHead& head, bool verified) {
    const TextureInfo& texture = head.info;
    nlohmann::ordered_json report = {
        {"width", texture.extent.width},
        {"height", texture.extent.height},
        {"levels", texture.levels},
        {"layers", texture.layers},
        {"faces", texture.faces},
        {"codec", traits(texture.codec).name},
        {"role", role_name(texture.role)},
        {"role_origin", role_origin_name(texture.role_origin)},
        {"wrap_x", wrap_name(texture.wrap_x)},
        {"wrap_y", wrap_name(texture.wrap_y)},
        {"format", traits(texture.format).name},
        {"srgb", texture.srgb},
        {"alpha", texture.has_alpha},
        {"lossless", texture.lossless},
        {"revision", proto::revision_text(texture.revision)},
        {"bytes", head.total_bytes()},
        {"bytes_estimated", !head.index},
        {"level_bytes", texture.level_bytes},
        {"resident_format", traits(resident_format(texture)).name},
        {"resident_bytes", client::chain_bytes(texture, 0, resident_format(texture))},
        {"verified", verified}};
    if (!texture.lossless) report["quality"] = texture.quality;
    std::puts(report.dump().c_str());
  }

  static void print_text(const client::TextureHead& head, bool verified) {
    const TextureInfo& texture = head.info;
    const auto size_of = [](Extent size) {
      return std::to_string(size.width) + "x" + std::to_string(size.height);
    };
    std::ostringstream text;
    text.precision(3);
    text << "size      " << size_of(texture.extent) << ", " << texture.levels << " levels";
    if (texture.layers > 1) text << ", " << texture.layers << " layers";
    if (texture.faces > 1) text << ", cube map";
    text << "\nrole      " << role_name(texture.role) << " ("
         << role_origin_phrase(texture.role_origin) << ")" << (texture.srgb ? ", sRGB" : ", linear")
         << (texture.has_alpha ? ", with alpha" : "") << "\nwrap      " << wrap_name(texture.wrap_x)
         << ", " << wrap_name(texture.wrap_y) << "\ncodec     " << traits(texture.codec).name
         << " to " << traits(texture.format).name << ", ";
    texture.lossless ? text << "lossless" : text << "quality " << texture.quality;
    const double texels = static_cast<double>(texture.extent.width) * texture.extent.height *
                          texture.layers * texture.faces;
    text << "\nrevision  " << proto::revision_text(texture.revision) << "\nbytes     "
         << (head.index ? "" : "about ") << head.total_bytes() << " ("
         << 8.0 * head.total_bytes() / texels << " bits a texel)" << (verified ? ", verified" : "")
         << "\nresident  " << client::chain_bytes(texture, 0, resident_format(texture))
         << " bytes as " << traits(resident_format(texture)).name << "\n\n";
    std::printf("%slevel  %16s  %12s\n", text.str().c_str(), "size", "bytes");
    const Pyramid pyramid = texture.pyramid();
    for (uint32_t level = 0; level < texture.levels; ++level) {
      std::printf("%5u  %16s  %12s%s\n", level, size_of(pyramid.extent(level)).c_str(),
                  std::to_string(texture.level_bytes[level]).c_str(),
                  level >= pyramid.tail_level() ? "  tail" : "");
    }
  }

  std::string input_;
  bool json_ = false;
};

const bool kRegistered = register_command<InfoCommand>();

}  // namespace
}  // namespace mipstream::cli
