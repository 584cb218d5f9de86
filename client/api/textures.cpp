// The calls of mipstream.h that concern one texture.
#include <cmath>

#include "client/api/client.h"
#include "client/backend/page_layout.h"
#include "client/jobs/recipe.h"
#include "common/blocks/blocks.h"

using namespace mipstream;
using namespace mipstream::client;

namespace {

Result<TextureOptions> texture_options(const mipstream_texture_options& given) {
  if (static_cast<uint32_t>(given.kind) > MIPSTREAM_KIND_BY_SIZE)
    return invalid("the kind is unknown");
  if (static_cast<uint32_t>(given.format) > all_formats().size())
    return invalid("the format is unknown");
  if (static_cast<uint32_t>(given.effort) > MIPSTREAM_EFFORT_FINE)
    return invalid("the effort is unknown");
  for (const mipstream_wrap wrap : {given.wrap_x, given.wrap_y}) {
    if (static_cast<uint32_t>(wrap) > MIPSTREAM_WRAP_MIRROR) return invalid("the wrap is unknown");
  }
  TextureOptions options{static_cast<TextureKind>(given.kind)};
  options.format = from_c(given.format);
  if (given.effort != MIPSTREAM_EFFORT_AUTO) {
    options.effort = given.effort == MIPSTREAM_EFFORT_FINE ? kFineEffort : kFastEffort;
  }
  if (given.wrap_x != MIPSTREAM_WRAP_AUTO) options.wrap_x = static_cast<Wrap>(given.wrap_x - 1);
  if (given.wrap_y != MIPSTREAM_WRAP_AUTO) options.wrap_y = static_cast<Wrap>(given.wrap_y - 1);
  return options;
}

// Cuts the view to the texture, and leaves it out if nothing remains.
Status add_view(const mipstream_view& given, std::vector<View>& views) {
  constexpr double kLargest = 1e15;
  constexpr double kSmallest = 1e-6;
  for (const double value : {given.screen_width, given.screen_height, double{given.importance},
                             given.u1 - given.u0, given.v1 - given.v0}) {
    if (!(value >= 0 && value <= kLargest)) {
      return invalid("a view's sizes must be finite, and none may be negative");
    }
  }
  View view{given.u0,
            given.v0,
            given.u1,
            given.v1,
            given.screen_width,
            given.screen_height,
            given.importance == 0 ? 1 : given.importance};
  if (view.u0 == 0 && view.v0 == 0 && view.u1 == 0 && view.v1 == 0) view.u1 = view.v1 = 1;
  const auto cut = [](double& from, double& to, double& pixels) {
    const double whole = to - from;
    from = std::clamp(from, 0.0, 1.0);
    to = std::clamp(to, 0.0, 1.0);
    if (to > from) pixels *= (to - from) / whole;
    return to > from && pixels > kSmallest;
  };
  if (cut(view.u0, view.u1, view.screen_width) && cut(view.v0, view.v1, view.screen_height)) {
    views.push_back(view);
  }
  return {};
}

mipstream_texture_state state_for_c(const TextureState& state) {
  mipstream_texture_state result{.status = state.failure ? to_c(*state.failure) : MIPSTREAM_OK};
  if (state.info == nullptr) return result;
  const TextureInfo& info = *state.info;
  const Picture& picture = state.picture;
  result.width = info.extent.width;
  result.height = info.extent.height;
  result.revision = info.revision;
  result.levels = info.levels;
  result.kind = picture.is_virtual ? MIPSTREAM_KIND_VIRTUAL : MIPSTREAM_KIND_ORDINARY;
  result.format = to_c(picture.format);
  result.srgb = is_srgb_in(picture.format, info);
  result.has_alpha = info.has_alpha;
  result.first_level = picture.first_level;
  result.image = picture.image;
  result.pool = picture.pool;
  result.min_lod = picture.min_lod;
  result.wanted_level = state.wanted_level;
  result.role = static_cast<mipstream_role>(info.role);
  result.wrap_x = static_cast<mipstream_wrap>(static_cast<int>(picture.wrap_x) + 1);
  result.wrap_y = static_cast<mipstream_wrap>(static_cast<int>(picture.wrap_y) + 1);
  result.layers = info.layers;
  result.faces = info.faces;
  const auto params =
      shader_params(state.stream, info.extent.width, info.extent.height, info.levels,
                    picture.first_level, picture.is_virtual, picture.wrap_x, picture.wrap_y);
  std::copy(params.begin(), params.end(), result.shader_params);
  return result;
}

}  // namespace

mipstream_status mipstream_open(mipstream_client* client, const char* url,
                                const mipstream_texture_options* given,
                                mipstream_texture* texture) {
  return with_engine(client, [&](Engine& engine) -> Status {
    if (texture == nullptr) return invalid("there is nowhere to put the texture");
    *texture = 0;
    if (url == nullptr || *url == 0) return invalid("the URL is empty");
    MIPSTREAM_ASSIGN(const mipstream_texture_options raw, read_struct(given));
    MIPSTREAM_ASSIGN(const TextureOptions options, texture_options(raw));
    *texture = engine.open(url, options, raw.user);
    return {};
  });
}

void mipstream_close(mipstream_client* client, mipstream_texture texture) {
  with_engine(client, [&](Engine& engine) {
    engine.close(texture);
    return Status();
  });
}

mipstream_status mipstream_set_views(mipstream_client* client, mipstream_texture texture,
                                     const mipstream_view* views, size_t count) {
  return with_engine(client, [&](Engine& engine) -> Status {
    if (views == nullptr && count > 0) return invalid("the views are NULL");
    client->views.clear();
    for (size_t index = 0; index < count; ++index) {
      // The array's stride is the caller's size of the struct.
      const char* at = reinterpret_cast<const char*>(views) + index * views->struct_size;
      MIPSTREAM_ASSIGN(const mipstream_view view,
                       read_struct(reinterpret_cast<const mipstream_view*>(at)));
      MIPSTREAM_TRY(add_view(view, client->views));
    }
    return engine.set_views(texture, client->views);
  });
}

mipstream_status mipstream_get_state(mipstream_client* client, mipstream_texture texture,
                                     mipstream_texture_state* result) {
  return with_engine(client, [&](Engine& engine) -> Status {
    MIPSTREAM_ASSIGN(const TextureState state, engine.state(texture));
    return write_struct(state_for_c(state), result);
  });
}

size_t mipstream_get_resident_tiles(mipstream_client* client, mipstream_texture texture,
                                    mipstream_tile* tiles, size_t capacity) {
  size_t count = 0;
  with_engine(client, [&](Engine& engine) {
    for (const TileId& tile : engine.resident_tiles(texture)) {
      if (tiles != nullptr && count < capacity) tiles[count] = {tile.level, tile.x, tile.y};
      ++count;
    }
    return Status();
  });
  return count;
}
