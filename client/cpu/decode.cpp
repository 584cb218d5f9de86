#include "client/cpu/decode.h"

#include "client/cpu/tile_worker.h"
#include "common/blocks/blocks.h"
#include "common/codecs/codecs.h"
#include "common/core/parallel.h"

namespace mipstream::client {
namespace {

// Enough subtrees that the threads finish close together.
constexpr uint64_t kSubtreesPerThread = 8;

struct Worker {
  TileWorker tiles;
  std::map<uint32_t, TileBuffer> buffers;  // by level: the tiles on the way down
};

// `parent` may be empty for a key chunk.
Status decode_one(TileWorker& worker, const CodedTexture& texture, const TileId& tile,
                  ImageView parent, MutableImageView out) {
  const std::optional<CodedTile> coded = texture.find(tile);
  if (!coded) return Error{ErrorCode::kIncomplete, container::describe(tile) + " is missing"};
  ParentTile reference;
  if (coded->refines) {
    if (texture.mismatches_parent(tile)) return parent_mismatch(tile);
    const ParentLink link = texture.info().pyramid().parent(tile);
    reference = {parent, link.x, link.y};
  }
  const Status decoded = worker.decode(texture.info().codec, coded->payload, reference, out);
  return decoded.ok() ? decoded : decoded.error().in(container::describe(tile));
}

class LevelDecoder {
 public:
  LevelDecoder(const CodedTexture& texture, uint32_t first_level, std::span<Image> levels,
               const CpuDecodeOptions& options)
      : texture_(texture),
        pyramid_(texture.info().pyramid()),
        first_level_(first_level),
        levels_(levels),
        options_(options) {
    for (unsigned count = thread_count(options.threads); count > 0; --count) {
      workers_.push_back({TileWorker(options.decoder)});
    }
  }

  // Goes level by level until a level has subtrees for every thread.
  Status run() {
    auto level = static_cast<uint32_t>(first_level_ + levels_.size() - 1);
    while (refines_parent(texture_.info(), level)) ++level;
    const uint64_t enough = workers_.size() == 1 ? 1 : kSubtreesPerThread * workers_.size();
    std::vector<Decoded> above;
    for (bool last = false; !last; --level) {
      const std::vector<TileId> tiles =
          in_image(tiles_of_level(pyramid_, level), options_.layer, options_.face);
      last = level == first_level_ || tiles.size() >= enough;
      std::vector<Decoded> here(tiles.size());
      const auto job = [&](size_t index, unsigned worker) -> Status {
        const ImageView parent = above.empty() ? ImageView() : parent_among(above, tiles[index]);
        if (last) return descend(workers_[worker], tiles[index], parent);
        MIPSTREAM_ASSIGN(here[index].texels,
                         decode(workers_[worker], tiles[index], parent, here[index].buffer));
        return {};
      };
      MIPSTREAM_TRY(parallel_for(tiles.size(), options_.threads, job));
      above = std::move(here);
    }
    return {};
  }

 private:
  struct Decoded {
    TileBuffer buffer;
    ImageView texels;
  };

  ImageView parent_among(const std::vector<Decoded>& above, const TileId& tile) const {
    const TileId parent = pyramid_.parent(tile).tile;
    return above[parent.y * pyramid_.grid(parent.level).width + parent.x].texels;
  }

  Status descend(Worker& worker, const TileId& tile, ImageView parent) {
    MIPSTREAM_ASSIGN(const ImageView texels,
                     decode(worker, tile, parent, worker.buffers[tile.level]));
    if (tile.level == first_level_) return {};
    for (const TileId& child : children_of(pyramid_, tile)) {
      MIPSTREAM_TRY(descend(worker, child, texels));
    }
    return {};
  }

  // Returns the tile in the coded format, which lies in `buffer` or in the output.
  Result<ImageView> decode(Worker& worker, const TileId& tile, ImageView parent,
                           TileBuffer& buffer) {
    const TileRect rect = pyramid_.rect(tile);
    const Format coded = texture_.info().format;
    MutableImageView out;
    if (tile.level - first_level_ < levels_.size()) {
      out = levels_[tile.level - first_level_].mutable_view().window(rect.x, rect.y, rect.width,
                                                                     rect.height);
    }
    const bool direct = !out.empty() && out.format == coded;
    const MutableImageView texels = direct ? out : buffer.view(rect.width, rect.height, coded);
    MIPSTREAM_TRY(decode_one(worker.tiles, texture_, tile, parent, texels));
    if (!direct && !out.empty())
      MIPSTREAM_TRY(worker.tiles.convert(texels, out, options_.effort,
                                         is_srgb_in(Format::kRgba8, texture_.info())));
    return ImageView(texels);
  }

  const CodedTexture& texture_;
  Pyramid pyramid_;
  uint32_t first_level_;
  std::span<Image> levels_;
  CpuDecodeOptions options_;
  std::vector<Worker> workers_;
};

Status check_levels(const TextureInfo& texture, uint32_t first_level, size_t count) {
  if (count > 0 && first_level + count <= texture.levels) return {};
  return Error{ErrorCode::kInvalidArgument, "there is no level " + std::to_string(first_level) +
                                                ": the levels are 0 to " +
                                                std::to_string(texture.levels - 1)};
}

}  // namespace

Result<std::vector<Image>> allocate_levels(const TextureInfo& texture, uint32_t first_level,
                                           uint32_t count, Format format) {
  MIPSTREAM_TRY(check_levels(texture, first_level, count));
  std::vector<Image> levels;
  for (uint32_t level = first_level; level < first_level + count; ++level) {
    const Extent size = texture.pyramid().extent(level);
    if (size.width > kMaxImageTexels / size.height) {
      return Error{ErrorCode::kTooLarge, "level " + std::to_string(level) + " has more than " +
                                             std::to_string(kMaxImageTexels) +
                                             " texels; ask for a coarser level or for one tile"};
    }
    levels.emplace_back(size.width, size.height, format);
  }
  return levels;
}

Status decode_levels(const CodedTexture& texture, uint32_t first_level, std::span<Image> levels,
                     const CpuDecodeOptions& options) {
  MIPSTREAM_TRY(check_levels(texture.info(), first_level, levels.size()));
  for (uint32_t index = 0; index < levels.size(); ++index) {
    const Extent size = texture.info().pyramid().extent(first_level + index);
    if (size != Extent{levels[index].width, levels[index].height}) {
      return Error{ErrorCode::kInvalidArgument, "an image does not have its level's size"};
    }
  }
  return LevelDecoder(texture, first_level, levels, options).run();
}

Status decode_tile(const CodedTexture& texture, const TileId& tile, MutableImageView out,
                   const CpuDecodeOptions& options) {
  const Pyramid pyramid = texture.info().pyramid();
  std::vector<TileId> chain = {tile};
  while (refines_parent(texture.info(), chain.back().level)) {
    chain.push_back(pyramid.parent(chain.back()).tile);
  }
  TileWorker worker(options.decoder);
  Image parent;
  for (; !chain.empty(); chain.pop_back()) {
    const TileRect rect = pyramid.rect(chain.back());
    Image texels(rect.width, rect.height, texture.info().format);
    MIPSTREAM_TRY(decode_one(worker, texture, chain.back(), parent.view(), texels.mutable_view()));
    parent = std::move(texels);
  }
  return worker.convert(parent.view(), out, options.effort,
                        is_srgb_in(Format::kRgba8, texture.info()));
}

}  // namespace mipstream::client
