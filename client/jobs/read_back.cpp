#include "client/jobs/read_back.h"

#include "client/jobs/job_planner.h"

namespace mipstream::client {
namespace {

// Tiles pass through one small image, so a level may be larger than any that the device can make.
constexpr uint32_t kSheetTiles = 8;
constexpr ImageId kSheet = 1;

ImagePoint place_on_sheet(size_t index) {
  return {kSheet, 0, static_cast<uint32_t>(index % kSheetTiles * kTileSize),
          static_cast<uint32_t>(index / kSheetTiles * kTileSize)};
}

}  // namespace

Format format_that_holds(const Backend& backend, Format format) {
  if (backend.can_sample(format, /*srgb=*/false)) return format;
  for (const FormatTraits& other : all_formats()) {
    if (other.has_blocks_like(traits(format)) && backend.can_sample(other.format, /*srgb=*/false))
      return other.format;
  }
  return format;
}

Status decode_and_read_back(Backend& backend, const CodedTexture& texture, const Recipe& recipe,
                            std::span<const TileOutput> tiles) {
  const uint32_t side = kSheetTiles * kTileSize;
  MIPSTREAM_TRY(
      backend.create_image(kSheet,
                           {side, side, 1, format_that_holds(backend, recipe.image_format),
                            /*srgb=*/false, /*is_pool=*/true},
                           UINT64_MAX));
  JobPlanner planner(backend.traits().parent_pool_bytes);
  for (uint64_t serial = 1; !tiles.empty(); ++serial) {
    Room room = backend.room();
    size_t count = 0;
    while (count < std::min<size_t>(tiles.size(), kSheetTiles * kSheetTiles) &&
           planner.add({1, &texture, tiles[count].tile, recipe, place_on_sheet(count), count},
                       room) > 0) {
      ++count;
    }
    if (count == 0) {
      return Error{ErrorCode::kTooLarge,
                   container::describe(tiles[0].tile) + " is too large for the GPU's buffers"};
    }
    MIPSTREAM_TRY(backend.submit({.serial = serial, .decodes = planner.take_jobs()}));
    MIPSTREAM_TRY(backend.wait());
    MIPSTREAM_ASSIGN(const Progress progress, backend.poll());
    if (!progress.failures.empty()) {
      const DecodeFailure& first = progress.failures.front();
      return first.error.in(container::describe(tiles[first.ticket].tile));
    }
    MIPSTREAM_ASSIGN(const Image sheet, backend.read(kSheet, 0));
    for (size_t index = 0; index < count; ++index) {
      const ImagePoint from = place_on_sheet(index);
      const MutableImageView out = tiles[index].out;
      copy_image(sheet.view().window(from.x, from.y, out.width, out.height), out);
    }
    tiles = tiles.subspan(count);
  }
  backend.destroy_image(kSheet);
  return {};
}

}  // namespace mipstream::client
