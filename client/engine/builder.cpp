// Streams, frames, pages and the budget. builder_levels.cpp has the images of whole levels.
#include "client/engine/builder.h"

#include <algorithm>

#include "client/jobs/recipe.h"

namespace mipstream::client {
namespace {

constexpr uint64_t kLargestOrdinaryBySize = 4096;
// Slack is tried lower again this often, but only while the view moves.
constexpr double kSlackSeconds = 2;

uint64_t longer_side(Extent size) { return std::max(size.width, size.height); }
uint64_t left_of(uint64_t total, uint64_t used) { return total - std::min(total, used); }

uint64_t paged_tiles(const TextureInfo& texture) {
  const Pyramid pyramid = texture.pyramid();
  uint64_t tiles = 0;
  for (uint32_t level = 0; level < pyramid.tail_level(); ++level)
    tiles += pyramid.grid(level).area();
  return tiles;
}

Error over_budget(uint64_t needed, uint64_t budget) {
  return {ErrorCode::kTooLarge,
          "the tails of the open textures, with the pools and scratch, need " +
              std::to_string(needed) + " bytes of a GPU budget of " + std::to_string(budget)};
}

}  // namespace

Builder::Builder(Backend& backend, Residency& residency, Listener& listener,
                 const BuilderOptions& options, ImageId& last_image_id)
    : backend_(backend),
      residency_(residency),
      listener_(listener),
      options_(options),
      images_(backend, last_image_id),
      pages_(images_, residency, backend.traits().max_image_size, options.fade_seconds),
      decodes_(backend, options.frame_texels, options.decode_threads),
      shrink_limit_(options.gpu_budget) {}

Status Builder::set_budget(uint64_t bytes) {
  const uint64_t needed = images_.fixed_bytes() + base_bytes_;
  if (needed > bytes) return over_budget(needed, bytes);
  options_.gpu_budget = bytes;
  shrink_limit_ = std::max(shrink_limit_, bytes);
  slack_bytes_ = 0;
  resize_pools();
  return {};
}

void Builder::resize_pools() {
  const uint64_t free =
      left_of(options_.gpu_budget, images_.fixed_bytes() + base_bytes_ + slack_bytes_);
  pages_.resize(static_cast<uint64_t>(options_.virtual_share * static_cast<double>(free)));
  share_budget();
}

void Builder::share_budget() {
  const uint64_t taken = images_.fixed_bytes() + pages_.planned_bytes() + slack_bytes_;
  residency_.set_capacity(kImageAccount, left_of(options_.gpu_budget, taken));
}

Result<TextureShape> Builder::choose_shape(const TextureInfo& info, TextureKind kind) const {
  const BackendTraits& device = backend_.traits();
  const uint32_t slices = info.layers * info.faces;
  if (slices > 1 && kind == TextureKind::kVirtual) {
    return Error{ErrorCode::kUnsupported, "a cube map or an array cannot be virtual"};
  }
  if (slices > device.max_slices) {
    return Error{ErrorCode::kUnsupported, "it needs an image of " + std::to_string(slices) +
                                              " array layers, and the device allows " +
                                              std::to_string(device.max_slices)};
  }
  TextureShape shape{info.pyramid()};
  shape.coded_bytes = info.level_bytes;
  shape.base_level = std::min(shape.pyramid.tail_level(), info.levels - 1);
  shape.tiled =
      kind == TextureKind::kVirtual || (kind == TextureKind::kBySize && slices == 1 &&
                                        longer_side(info.extent) > kLargestOrdinaryBySize);
  if (shape.tiled && !device.has_page_table) {
    return Error{ErrorCode::kUnsupported, "a virtual texture needs write_page_table"};
  }
  if (longer_side(info.extent) > UINT32_MAX ||
      longer_side(shape.pyramid.extent(shape.base_level)) > device.max_image_size) {
    return Error{ErrorCode::kTooLarge, "the texture is larger than the device can address"};
  }
  while (!shape.tiled &&
         longer_side(shape.pyramid.extent(shape.finest_level)) > device.max_image_size) {
    ++shape.finest_level;
  }
  return shape;
}

Result<Recipe> Builder::choose_recipe(const TextureInfo& info,
                                      const TextureOptions& options) const {
  const auto can_sample = [&](Format format) {
    return backend_.can_sample(format, is_sampled_as_srgb(info, format));
  };
  const Format format = options.format.value_or(best_format(info, can_sample));
  if (!can_sample(format)) {
    return Error{ErrorCode::kUnsupported,
                 "the device cannot sample " + std::string(traits(format).name)};
  }
  return recipe_for(info, format, options.effort);
}

Status Builder::add(StreamId id, const CodedTexture& coded, const TextureOptions& options) {
  MIPSTREAM_ASSIGN(TextureShape shape, choose_shape(coded.info(), options.kind));
  MIPSTREAM_ASSIGN(const Recipe recipe, choose_recipe(coded.info(), options));
  Stream stream{&coded, recipe, shape.base_level};
  stream.wrap_x = options.wrap_x.value_or(coded.info().wrap_x);
  stream.wrap_y = options.wrap_y.value_or(coded.info().wrap_y);
  stream.first_level = stream.kept_level = shape.base_level + 1;
  std::vector<uint64_t> sizes(shape.base_level + 1);
  for (uint32_t level = shape.tiled ? shape.base_level : shape.finest_level; level < sizes.size();
       ++level) {
    sizes[level] = image_bytes(stream, level);
  }
  const uint64_t needed = images_.fixed_bytes() + base_bytes_ + sizes.back();
  if (needed > options_.gpu_budget) return over_budget(needed, options_.gpu_budget);
  base_bytes_ += sizes.back();

  if (shape.tiled) {
    const bool srgb = is_sampled_as_srgb(coded.info(), recipe.image_format);
    stream.pool = pages_.join(recipe.image_format, srgb, paged_tiles(coded.info()));
  }
  // Tails come before pages.
  if (pages_.need_resize() || needed + pages_.planned_bytes() > options_.gpu_budget) resize_pools();
  residency_.add(id, std::move(shape), std::move(sizes), stream.pool.value_or(kImageAccount));
  streams_[id] = std::move(stream);
  return {};
}

void Builder::remove(StreamId id) {
  const auto found = streams_.find(id);
  if (found == streams_.end()) return;
  Stream& stream = found->second;
  residency_.remove(id);
  abandon_growth(id, stream);
  for (auto next = page_tickets_.lower_bound({id});
       next != page_tickets_.end() && next->first.stream == id;) {
    cancel_work((next++)->second);
  }
  for (const TileId& tile : pages_.shown_tiles(id)) pages_.hide({id, tile});
  images_.retire(stream.image);
  decodes_.forget_parents(id);
  shrinking_.erase(id);
  base_bytes_ -= image_bytes(stream, stream.base_level);
  if (stream.pool) pages_.leave(*stream.pool, paged_tiles(stream.coded->info()));
  if (pages_.need_resize()) resize_pools();
  streams_.erase(found);
}

std::vector<TileId> Builder::tiles_of(const UnitId& unit) const {
  const Stream& stream = streams_.at(unit.stream);
  if (stream.pool && unit.tile.level < stream.base_level) return {unit.tile};
  const TextureInfo& info = stream.coded->info();
  const uint32_t end = unit.tile.level < stream.base_level ? unit.tile.level + 1 : info.levels;
  std::vector<TileId> tiles;
  for (uint32_t slice = 0; slice < info.layers * info.faces; ++slice) {
    for (uint32_t level = end; level-- > unit.tile.level;) {
      const std::vector<TileId> part =
          in_image(tiles_in_z_order(info.pyramid(), level), slice / info.faces, slice % info.faces);
      tiles.insert(tiles.end(), part.begin(), part.end());
    }
  }
  return tiles;
}

std::optional<Picture> Builder::picture(StreamId id) const {
  const auto found = streams_.find(id);
  if (found == streams_.end() || found->second.image == 0) return std::nullopt;
  const Stream& stream = found->second;
  Picture picture{stream.image,
                  0,
                  stream.first_level,
                  stream.recipe.image_format,
                  stream.pool.has_value(),
                  min_lod(stream),
                  stream.wrap_x,
                  stream.wrap_y};
  if (stream.pool) {
    // While there is no pool, no tile is in the table; but a host needs something to bind.
    picture.pool = pages_.image(*stream.pool) != 0 ? pages_.image(*stream.pool) : stream.image;
  }
  return picture;
}

Status Builder::begin_frame(double now) {
  now_ = now;
  batch_.serial++;
  batch_.copies.clear();
  batch_.uploads.clear();
  MIPSTREAM_ASSIGN(const Progress progress, backend_.poll());
  images_.on_finished(progress.finished);
  for (const DecodeQueue::Ended& ended : decodes_.collect(progress, batch_)) on_ended(ended);
  show_pages();
  if (progress.feedback) {
    uses_feedback_ |= !progress.feedback->empty();
    residency_.set_feedback(*progress.feedback, now);
  }
  while (!fade_ends_.empty() && fade_ends_.front() <= now) fade_ends_.pop_front();
  if (slack_bytes_ > 0 && now > slack_time_ + kSlackSeconds) {
    slack_time_ = now;
    if (std::exchange(slack_view_changes_, residency_.view_changes()) != slack_view_changes_) {
      slack_bytes_ /= 2;
      share_budget();
    }
  }
  return {};
}

void Builder::on_ended(const DecodeQueue::Ended& ended) {
  const auto found = works_.find(ended.ticket);
  if (found == works_.end()) return;
  const Work work = found->second;
  Stream& stream = streams_.at(work.unit.stream);
  if (!ended.status.ok()) {
    decodes_.forget_parents(work.unit.stream);
    const std::string name = work.page ? container::describe(work.unit.tile)
                                       : "level " + std::to_string(work.unit.tile.level);
    // The residency then evicts it and its descendants, which ends their work.
    work.page ? cancel_work(ended.ticket) : abandon_growth(work.unit.stream, stream);
    listener_.on_unit_failed(work.unit, ended.status.error().in(name));
  } else if (work.page) {
    decoded_pages_.insert(ended.ticket);
  } else if (--stream.growth->unfinished == 0) {
    finish_growth(work.unit.stream, stream);
  }
}

// A parent's ticket is the lower, so one pass shows a whole chain.
void Builder::show_pages() {
  for (auto next = decoded_pages_.begin(); next != decoded_pages_.end();) {
    const Ticket ticket = *next++;
    const Work work = works_.at(ticket);
    const Stream& stream = streams_.at(work.unit.stream);
    const Pyramid pyramid = stream.coded->info().pyramid();
    const UnitId parent{work.unit.stream, pyramid.parent(work.unit.tile).tile};
    if (parent.tile.level < stream.base_level && !pages_.is_shown(parent)) continue;
    pages_.show(work.unit, *work.page, pyramid, now_, batch_.copies);
    decoded_pages_.erase(ticket);
    page_tickets_.erase(work.unit);
    works_.erase(ticket);
    residency_.on_resident(work.unit);
    listener_.on_built(work.unit);
  }
}

void Builder::evict(const UnitId& unit) {
  Stream& stream = streams_.at(unit.stream);
  if (!stream.pool || unit.tile.level == stream.base_level) return evict_level(unit, stream);
  if (const auto work = page_tickets_.find(unit); work != page_tickets_.end())
    cancel_work(work->second);
  pages_.hide(unit);
}

Status Builder::end_frame() {
  MIPSTREAM_TRY(shrink_images());
  MIPSTREAM_TRY(remake_pools());
  MIPSTREAM_TRY(start_decodes());
  decodes_.finish_frame(batch_);
  batch_.page_table = pages_.finish_frame(now_);
  MIPSTREAM_TRY(backend_.submit(batch_));
  images_.on_submitted(batch_.serial);
  batch_.decodes.clear();

  if (is_memory_at_rest()) {
    const uint64_t excess = left_of(backend_.memory_used(), options_.gpu_budget);
    if (excess > 0) on_out_of_memory(excess);
    if (excess == 0) shrink_limit_ = options_.gpu_budget;
  }
  return {};
}

Status Builder::remake_pools() {
  if (pages_.are_made()) return {};
  MIPSTREAM_ASSIGN(const std::vector<AccountId> changed,
                   pages_.remake(left_of(options_.gpu_budget, residency_.headroom())));
  if (!pages_.are_made() && is_memory_at_rest() && !on_out_of_memory(pages_.planned_bytes() / 4)) {
    resize_pools();
  }
  if (changed.empty()) return {};
  for (const auto& [id, stream] : streams_) {
    if (stream.image != 0 && std::count(changed.begin(), changed.end(), stream.pool) > 0) {
      listener_.on_picture_changed(id);
    }
  }
  return {};
}

Status Builder::start_decodes() {
  for (decodes_.advance(); decodes_.has_room(); decodes_.advance()) {
    const std::optional<UnitId> unit = residency_.next_decode();
    if (!unit) break;
    Stream& stream = streams_.at(unit->stream);
    const bool is_page = stream.pool && unit->tile.level < stream.base_level;
    MIPSTREAM_ASSIGN(const bool started,
                     is_page ? start_page(*unit, stream) : start_growth(*unit, stream));
    if (!started) break;
  }
  return {};
}

bool Builder::start_page(const UnitId& unit, Stream& stream) {
  const std::optional<Page> page = pages_.take_page(*stream.pool);
  if (!page) return false;
  page_tickets_[unit] = start_work({unit, page}, stream, {{unit.tile, pages_.corner(*page)}});
  return true;
}

Builder::Ticket Builder::start_work(const Work& work, const Stream& stream,
                                    std::vector<TilePlacement> tiles) {
  const Ticket ticket = decodes_.add(
      {work.unit.stream, stream.coded, stream.recipe, std::move(tiles), work.page.has_value()});
  works_[ticket] = work;
  residency_.on_decoding(work.unit);
  return ticket;
}

void Builder::cancel_work(Ticket ticket) {
  const Work work = works_.extract(ticket).mapped();
  decodes_.cancel(ticket);
  if (!work.page) return;
  decoded_pages_.erase(ticket);
  page_tickets_.erase(work.unit);
  pages_.free_page(*work.page);
}

bool Builder::is_memory_at_rest() const {
  return growing_ == 0 && shrinking_.empty() && !images_.is_freeing();
}

// The plan fitted and the memory did not, so the plan must leave more room. Returns whether there
// is anything left to evict.
bool Builder::on_out_of_memory(uint64_t wanted) {
  slack_bytes_ =
      std::min(options_.gpu_budget, slack_bytes_ + std::max(wanted, options_.gpu_budget / 128));
  slack_time_ = now_;
  slack_view_changes_ = residency_.view_changes();
  share_budget();
  return residency_.used(kImageAccount) > base_bytes_;
}

}  // namespace mipstream::client
