#include "server/transcode/coded_texture.h"

#include <atomic>
#include <cmath>

#include "common/codecs/codecs.h"
#include "common/container/hash.h"
#include "common/core/parallel.h"
#include "proto/manifest.h"

namespace mipstream::transcode {
namespace {

// Enough subtrees that the threads finish close together.
constexpr size_t kSubtreesPerThread = 16;

std::vector<TileId> tiles_of_level(const TextureInfo& texture, uint32_t level) {
  std::vector<TileId> tiles;
  const Extent grid = texture.pyramid().grid(level);
  for (uint32_t image = 0; image < texture.layers * texture.faces; ++image) {
    for (uint32_t y = 0; y < grid.height; ++y) {
      for (uint32_t x = 0; x < grid.width; ++x)
        tiles.push_back({image / texture.faces, image % texture.faces, level, y, x});
    }
  }
  return tiles;
}

// Its place in tiles_of_level().
size_t place_in_level(const TextureInfo& texture, const TileId& tile) {
  const Extent grid = texture.pyramid().grid(tile.level);
  return ((tile.layer * texture.faces + tile.face) * grid.height + tile.y) * grid.width + tile.x;
}

// The inverse of Pyramid::parent: the last tile of a row or column takes all that is left.
std::vector<TileId> children_of(const Pyramid& pyramid, const TileId& tile) {
  const Extent own = pyramid.grid(tile.level);
  const Extent below = pyramid.grid(tile.level - 1);
  const uint64_t end_x = tile.x + 1 == own.width ? below.width : 2 * tile.x + 2;
  const uint64_t end_y = tile.y + 1 == own.height ? below.height : 2 * tile.y + 2;
  std::vector<TileId> children;
  for (uint32_t y = 2 * tile.y; y < end_y; ++y) {
    for (uint32_t x = 2 * tile.x; x < end_x; ++x) {
      children.push_back({tile.layer, tile.face, tile.level - 1, y, x});
    }
  }
  return children;
}

}  // namespace

// Codes the coarse levels one after the other until a level has tiles enough for every thread, and
// from there each tile's subtree depth first. So no decoded level is ever held whole, and a parent
// is still in the cache when its children need it.
class CodedTexture::Pass {
 public:
  Pass(CodedTexture& out, const TileSource& source, const EncodeSettings& settings,
       const PassOptions& options)
      : out_(out),
        source_(source),
        settings_(settings),
        options_(options),
        pyramid_(out.texture_.pyramid()),
        workers_(thread_count(options.threads)) {}

  Result<std::vector<Bytes>> run() {
    MIPSTREAM_ASSIGN(TileCoder* const coder, coder_of(workers_[0], 0));
    if (options_.measure_psnr) tile_errors_.resize(out_.payloads_.size());
    MIPSTREAM_ASSIGN(CodedTail tail,
                     coder->encode_tail(source_, options_.measure_psnr ? &tail_error_ : nullptr));

    std::vector<Image> above = std::move(tail.finest);
    for (uint32_t level = pyramid_.tail_level(); level-- > 0;) {
      const std::vector<TileId> tiles = tiles_of_level(out_.texture_, level);
      const bool descend = workers_.size() == 1 || level == 0 ||
                           tiles.size() >= kSubtreesPerThread * workers_.size();
      std::vector<Image> decoded(descend ? 0 : tiles.size());
      const auto job = [&](size_t index, unsigned worker) {
        const ImageView parent = parent_in(above, tiles[index]);
        if (descend) return code_subtree(workers_[worker], tiles[index], parent);
        return code_tile(workers_[worker], tiles[index], parent, decoded[index]);
      };
      MIPSTREAM_TRY(parallel_for(tiles.size(), workers_.size(), job));
      if (descend) break;
      above = std::move(decoded);
    }
    return std::move(tail.payloads);
  }

  // Summed in a fixed order, so that a search ends alike on any number of threads.
  ErrorSum error(uint32_t level) const {
    ErrorSum sum = level == 0 ? tail_error_ : ErrorSum();
    for (size_t index = 0; index < tile_errors_.size(); ++index) {
      if (out_.payloads_[index].tile.level == level) sum += tile_errors_[index];
    }
    return sum;
  }

 private:
  struct Worker {
    std::array<std::optional<TileCoder>, kMeasuredLevels> coders;  // by lifted level
    std::vector<Image> decoded;                                    // the current tile of each level
  };

  Result<TileCoder*> coder_of(Worker& worker, uint32_t level) {
    const size_t slot = level < kMeasuredLevels && options_.lifts[level] != 0 ? level : 0;
    std::optional<TileCoder>& coder = worker.coders[slot];
    if (!coder) {
      EncodeSettings lifted = settings_;
      lifted.quality = std::min(100.0F, lifted.quality + options_.lifts[slot]);
      MIPSTREAM_ASSIGN(coder, TileCoder::create(lifted));
    }
    return &*coder;
  }

  // `above` holds the next coarser level's tiles, in the order of tiles_of_level().
  ImageView parent_in(const std::vector<Image>& above, const TileId& tile) const {
    if (!refines_parent(out_.texture_, tile.level)) return {};
    return above[place_in_level(out_.texture_, pyramid_.parent(tile).tile)].view();
  }

  Status code_subtree(Worker& worker, const TileId& tile, ImageView parent) {
    worker.decoded.resize(pyramid_.levels());
    Image& decoded = worker.decoded[tile.level];
    MIPSTREAM_TRY(code_tile(worker, tile, parent, decoded));
    if (tile.level == 0) return {};
    const bool refined = refines_parent(out_.texture_, tile.level - 1);
    for (const TileId& child : children_of(pyramid_, tile)) {
      MIPSTREAM_TRY(code_subtree(worker, child, refined ? decoded.view() : ImageView()));
    }
    return {};
  }

  Status code_tile(Worker& worker, const TileId& tile, ImageView parent, Image& decoded) {
    MIPSTREAM_ASSIGN(TileCoder* const coder, coder_of(worker, tile.level));
    const bool measured = tile.level < kMeasuredLevels && options_.measure_psnr;
    const bool needed =
        measured || (tile.level > 0 && refines_parent(out_.texture_, tile.level - 1));
    MIPSTREAM_ASSIGN(Bytes bytes,
                     coder->encode(source_, tile, parent, needed ? &decoded : nullptr));
    if (measured) {
      MIPSTREAM_ASSIGN(tile_errors_[out_.index_of(tile)], coder->error(decoded));
    }

    Payload& payload = out_.payloads_[out_.index_of(tile)];
    payload.size = bytes.size();
    payload.hash = hash64(bytes);
    if (out_.spill_) {
      payload.spill_offset = spilled_bytes_.fetch_add(bytes.size());
      MIPSTREAM_TRY(out_.spill_->write(payload.spill_offset, bytes));
    } else {
      payload.bytes = std::move(bytes);
    }
    if (!options_.progress) return {};
    return options_.progress(static_cast<double>(++tiles_done_) / out_.payloads_.size());
  }

  CodedTexture& out_;
  const TileSource& source_;
  const EncodeSettings& settings_;
  const PassOptions& options_;
  const Pyramid pyramid_;
  std::vector<Worker> workers_;
  ErrorSum tail_error_;
  std::vector<ErrorSum> tile_errors_;
  std::atomic<uint64_t> spilled_bytes_ = 0;
  std::atomic<size_t> tiles_done_ = 0;
};

Result<CodedTexture> CodedTexture::encode(const TileSource& source, const EncodeSettings& settings,
                                          const PassOptions& options) {
  CodedTexture coded;
  coded.texture_ = describe_texture(settings, source.facts());
  coded.list_tiles();
  if (source.on_disk()) {
    MIPSTREAM_ASSIGN(coded.spill_, ScratchFile::create(options.scratch_folder));
  }
  Pass pass(coded, source, settings, options);
  MIPSTREAM_ASSIGN(const std::vector<Bytes> tail_payloads, pass.run());
  if (options.measure_psnr) {
    coded.error_ = pass.error(0);
    const uint32_t measured = std::min(kMeasuredLevels, coded.texture_.pyramid().tail_level());
    for (uint32_t level = 1; level < measured; ++level)
      coded.mip_errors_[level] = pass.error(level);
  }
  MIPSTREAM_TRY(coded.lay_out(tail_payloads, options.revision));
  return coded;
}

std::optional<double> CodedTexture::psnr() const {
  if (!error_) return std::nullopt;
  return psnr_of(*error_);
}

double CodedTexture::mip_psnr(uint32_t level) const {
  return mip_errors_[level] ? psnr_of(*mip_errors_[level]) : HUGE_VAL;
}

double CodedTexture::psnr_of(const ErrorSum& error) const {
  return error.psnr(metric_for(texture_.role, texture_.format), traits(texture_.format).channels);
}

void CodedTexture::list_tiles() {
  level_starts_.resize(texture_.pyramid().tail_level());
  for (uint32_t level = level_starts_.size(); level-- > 0;) {
    level_starts_[level] = payloads_.size();
    for (const TileId& tile : tiles_of_level(texture_, level)) payloads_.push_back({tile});
  }
}

size_t CodedTexture::index_of(const TileId& tile) const {
  return level_starts_[tile.level] + place_in_level(texture_, tile);
}

Status CodedTexture::lay_out(const std::vector<Bytes>& tail_payloads,
                             std::optional<uint64_t> revision) {
  Bytes hashes;
  const std::vector<TileId> tail_tiles = container::tail_tiles(texture_);
  for (size_t index = 0; index < tail_tiles.size(); ++index) {
    texture_.level_bytes[tail_tiles[index].level] += tail_payloads[index].size();
    append_le(hashes, hash64(tail_payloads[index]));
  }
  std::vector<container::ChunkSize> sizes;
  sizes.reserve(payloads_.size());
  for (const Payload& payload : payloads_) {
    const uint32_t level = payload.tile.level;
    const uint32_t size = payload.size + container::envelope_bytes(refines_parent(texture_, level));
    sizes.push_back({payload.tile, size});
    texture_.level_bytes[level] += size;
    append_le(hashes, payload.hash);
  }
  texture_.revision = revision.value_or(hash64(hashes, hash64(proto::write_manifest(texture_))));
  const Bytes tail = container::seal_tail(texture_.revision, tail_payloads);
  tail_checksum_ = container::checksum_of(tail);
  MIPSTREAM_ASSIGN(layout_,
                   container::FileLayout::plan(proto::write_manifest(texture_), tail, sizes));
  return {};
}

Status CodedTexture::write(const container::FileLayout::Sink& sink) const {
  const Pyramid pyramid = texture_.pyramid();
  std::vector<uint32_t> checksums(payloads_.size());
  Bytes buffer;
  return layout_.write(sink, [&](size_t index) -> Status {
    const Payload& payload = payloads_[index];
    ByteSpan bytes = payload.bytes;
    if (spill_) {
      MIPSTREAM_ASSIGN(bytes, spill_->read(payload.spill_offset, payload.size, buffer));
    }
    std::optional<uint32_t> parent_checksum;
    if (refines_parent(texture_, payload.tile.level)) {
      const TileId parent = pyramid.parent(payload.tile).tile;
      parent_checksum =
          parent.level < level_starts_.size() ? checksums[index_of(parent)] : tail_checksum_;
    }
    const Bytes chunk =
        container::seal_chunk(texture_.revision, payload.tile, parent_checksum, bytes);
    checksums[index] = container::checksum_of(chunk);
    return sink(chunk);
  });
}

}  // namespace mipstream::transcode
