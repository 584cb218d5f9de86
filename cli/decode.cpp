#include "client/cpu/decode.h"

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <numeric>

#include "cli/gpu_decode.h"
#include "cli/progress.h"
#include "cli/texture_input.h"
#include "client/jobs/job_planner.h"
#include "client/jobs/recipe.h"
#include "common/blocks/blocks.h"
#include "common/core/normals.h"
#include "common/core/simd.h"
#include "common/files/dds.h"
#include "common/files/ktx2.h"
#include "common/output/output_file.h"
#include "server/sources/images.h"

namespace mipstream::cli {
namespace {

enum class OutputKind : uint8_t { kPng, kExr, kDds, kKtx2 };

struct TileAddress {
  uint32_t zoom = 0;
  uint32_t x = 0;
  uint32_t y = 0;
};

std::optional<TileAddress> parse_address(const std::string& text) {
  TileAddress address;
  const char* next = text.c_str();
  for (uint32_t* part : {&address.zoom, &address.x, &address.y}) {
    const auto parsed = std::from_chars(next, text.c_str() + text.size(), *part);
    if (parsed.ec != std::errc() || *parsed.ptr != (part == &address.y ? 0 : '/')) return {};
    next = parsed.ptr + 1;
  }
  return address;
}

// Zoom 0 is the finest level that is one tile.
Result<TileId> locate(const Pyramid& pyramid, TileAddress address) {
  uint32_t deepest = 0;
  while (pyramid.grid(deepest).area() > 1) ++deepest;
  const TileId tile{.level = deepest - address.zoom, .y = address.y, .x = address.x};
  if (address.zoom > deepest || tile.level >= pyramid.levels()) {
    const uint32_t first = deepest - std::min(deepest, pyramid.levels() - 1);
    return Error{ErrorCode::kInvalidArgument, "there is no zoom " + std::to_string(address.zoom) +
                                                  ": the zooms are " + std::to_string(first) +
                                                  " to " + std::to_string(deepest)};
  }
  if (pyramid.contains(tile)) return tile;
  const Extent grid = pyramid.grid(tile.level);
  return Error{ErrorCode::kInvalidArgument,
               "there is no such tile: zoom " + std::to_string(address.zoom) + " has " +
                   std::to_string(grid.width) + "x" + std::to_string(grid.height) + " tiles"};
}

// The one that was picked, or else the first `wanted`.
Result<std::vector<uint32_t>> pick(const std::string& noun, std::optional<int> picked,
                                   uint32_t count, uint32_t wanted) {
  if (picked && static_cast<uint32_t>(*picked) >= count) {
    return Error{ErrorCode::kInvalidArgument,
                 "there is no " + noun + " " + std::to_string(*picked) +
                     (count == 1 ? ": there is only " + noun + " 0"
                                 : ": the " + noun + "s are 0 to " + std::to_string(count - 1))};
  }
  std::vector<uint32_t> numbers(picked ? 1 : wanted);
  std::iota(numbers.begin(), numbers.end(), picked.value_or(0));
  return numbers;
}

// A PNG or EXR file of the texels, or of what the blocks decode to.
Result<Bytes> picture_file(Image image, const TextureInfo& texture, OutputKind kind) {
  const FormatTraits& held = traits(image.format);
  const bool deep = image.format == Format::kRgba16 || image.format == Format::kR16;
  const Format format = kind == OutputKind::kExr ? Format::kRgba16f
                        : deep                   ? Format::kRgba16
                                                 : Format::kRgba8;
  if (image.format != format) {
    Image texels(image.width, image.height, format);
    MIPSTREAM_TRY(
        decode_blocks(image.view(), texels.mutable_view(), is_srgb_in(Format::kRgba8, texture)));
    image = std::move(texels);
  }
  // What a lossless stream holds is shown as it is.
  const bool exact = texture.lossless && (held.format == texture.format || held.channels > 2);
  if (texture.role == Role::kNormal && !exact && held.channels > 1) {
    rebuild_normal_z(image.mutable_view());
  } else if (texture.role == Role::kMask && held.channels == 1) {
    change_texels(image.mutable_view(), [](auto, auto& texel) { texel[1] = texel[2] = texel[0]; });
  }
  return kind == OutputKind::kExr ? sources::encode_exr(image.view())
                                  : sources::encode_png(image.view());
}

class DecodeCommand final : public Command {
 public:
  Usage usage() override {
    std::vector<std::string> formats;
    for (const FormatTraits& format : all_formats()) formats.emplace_back(format.name);
    return {
        "decode",
        "Decode a .mstx file or a served texture to PNG, EXR, DDS or KTX2",
        {texture_argument(&input_),
         {"OUT", &output_,
          "A .png or .exr with one level, or a .dds or .ktx2 with it and all coarser"},
         {"--level", &level_, "The level to stop at; 0 is the finest", "N", {{0, 64}}},
         {"--tile", &tile_, "Only this tile; zoom 0 is one tile", "Z/X/Y", {}, {}, {"--level"}},
         {"--layer", &layer_, "Only this layer of an array", "N", {{0, kMaxLayers - 1}}},
         {"--face", &face_, "Only this face of a cube map: +X, -X, +Y, -Y, +Z, -Z", "N", {{0, 5}}},
         {"--format",
          &format_,
          "The GPU format, whose texels a PNG shows; DDS and KTX2 default to the best for the role",
          "F",
          {},
          formats},
         {"--effort",
          &effort_,
          "Of the block encoder; by default it suits the stream",
          "N",
          {{0, 9}}},
         {"--device",
          &device_,
          "auto takes a hardware GPU if there is one; gpu never falls back",
          "D",
          {},
          {"auto", "cpu", "gpu"}},
         threads_argument(&threads_),
         json_argument(&json_)},
        {"mipstream decode photo.mstx photo.png",
         "mipstream decode http://localhost:8080/v1/textures/photo.png small.png --level 2",
         "mipstream decode photo.mstx photo.ktx2 --format bc7 --device gpu",
         "mipstream decode https://example.com/huge.mstx corner.png --tile 5/0/0"}};
  }

  Status check() override {
    std::string extension = std::filesystem::path(output_).extension().string();
    for (char& letter : extension) letter = static_cast<char>(std::tolower(letter & 0xFF));
    const std::map<std::string, OutputKind> kinds = {{".png", OutputKind::kPng},
                                                     {".exr", OutputKind::kExr},
                                                     {".dds", OutputKind::kDds},
                                                     {".ktx2", OutputKind::kKtx2}};
    if (!kinds.contains(extension)) {
      return Error{ErrorCode::kInvalidArgument,
                   output_ + ": OUT must end in .png, .exr, .dds or .ktx2"};
    }
    kind_ = kinds.at(extension);
    address_ = parse_address(tile_);
    if (tile_.empty() || address_) return {};
    return Error{ErrorCode::kInvalidArgument, "--tile: '" + tile_ + "' is not Z/X/Y"};
  }

  Status run() override {
    MIPSTREAM_ASSIGN(const auto output, OutputFile::create(output_, input_));
    const Result<Bytes> file = produce();
    if (!file.ok()) return file.error().in(client::printable_location(input_));
    MIPSTREAM_TRY(output->write(*file));
    MIPSTREAM_TRY(output->commit());
    if (json_)
      std::puts(report_.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace).c_str());
    return {};
  }

 private:
  // The images to fill, and each tile's place in them.
  struct Plan {
    std::vector<uint32_t> layers;
    std::vector<uint32_t> faces;
    std::vector<std::vector<Image>> chains;  // by layer, and then by face
    std::vector<client::TileOutput> tiles;
    client::Recipe recipe;

    TextureShape shape() const {
      return {static_cast<uint32_t>(layers.size()), static_cast<uint32_t>(faces.size())};
    }
  };

  Result<Bytes> produce() {
    MIPSTREAM_ASSIGN(client::Download download, open_texture(input_, level_ > 0 || address_));
    MIPSTREAM_ASSIGN(Plan plan, fetch(download));
    const client::CodedTexture& texture = download.texture();
    MIPSTREAM_TRY(decode(texture, plan));
    note_truncation(*texture.head);
    const Image& finest = plan.chains[0][0];
    report_["bytes_received"] = download.stats().bytes_received;
    report_["requests"] = download.stats().requests;
    report_["width"] = finest.width;
    report_["height"] = finest.height;
    report_["format"] = traits(finest.format).name;

    if (is_picture()) return picture_file(std::move(plan.chains[0][0]), texture.info(), kind_);
    const auto write = kind_ == OutputKind::kDds ? write_dds : write_ktx2;
    return write(views_of(plan.chains), is_srgb_in(finest.format, texture.info()), plan.shape());
  }

  bool is_picture() const { return kind_ == OutputKind::kPng || kind_ == OutputKind::kExr; }

  // Starts over if the source is replaced meanwhile, so that all chunks are of one revision.
  Result<Plan> fetch(client::Download& download) const {
    constexpr int kMaxRevisions = 3;
    ProgressBar bar("fetching");
    for (int revisions = 1;; ++revisions) {
      MIPSTREAM_ASSIGN(Plan plan, make_plan(download.texture().info()));
      std::vector<TileId> tiles;
      for (const client::TileOutput& tile : plan.tiles) tiles.push_back(tile.tile);
      const Status fetched = download.fetch(tiles, [&](double part) { bar.update(part); });
      if (fetched.ok()) return plan;
      if (fetched.error().code == ErrorCode::kGone && revisions < kMaxRevisions) {
        MIPSTREAM_TRY(download.reopen());
        continue;
      }
      if (address_) return fetched.error();
      std::map<uint32_t, uint64_t> held;
      for (const auto& chunk : download.texture().chunks) ++held[chunk.first.level];
      return with_missing_levels(fetched.error(), download.texture().info(), held);
    }
  }

  Format choose_format(const TextureInfo& texture) const {
    const std::optional<Format> named = format_named(format_);
    if (is_picture() &&
        (!named || (named == Format::kRgba8 && traits(texture.format).compressed()))) {
      return texture.format;
    }
    if (named) return variant_for(*named, texture.has_alpha);
    return client::best_format(texture, [](Format) { return true; });
  }

  Result<Plan> make_plan(const TextureInfo& texture) const {
    Plan plan{.recipe = client::recipe_for(texture, choose_format(texture), effort_)};
    const bool one = is_picture() || address_;
    MIPSTREAM_ASSIGN(plan.layers, pick("layer", layer_, texture.layers, one ? 1 : texture.layers));
    MIPSTREAM_ASSIGN(plan.faces, pick("face", face_, texture.faces, one ? 1 : texture.faces));
    if (kind_ == OutputKind::kDds)
      MIPSTREAM_TRY(check_dds_holds(plan.recipe.image_format, plan.shape()));
    const size_t chains = plan.shape().chains();
    const Extent size = texture.pyramid().extent(std::min(level_, texture.levels - 1));
    if (chains > 1 && size.width > kMaxImageTexels / chains / size.height) {
      return Error{ErrorCode::kTooLarge, "its faces and layers have more than " +
                                             std::to_string(kMaxImageTexels) +
                                             " texels; ask for one, or for a coarser level"};
    }
    for (const uint32_t layer : plan.layers) {
      for (const uint32_t face : plan.faces) MIPSTREAM_TRY(add_chain(texture, layer, face, plan));
    }
    return plan;
  }

  Status add_chain(const TextureInfo& texture, uint32_t layer, uint32_t face, Plan& plan) const {
    const Pyramid pyramid = texture.pyramid();
    const Format format = plan.recipe.image_format;
    std::vector<Image>& chain = plan.chains.emplace_back();
    if (address_) {
      MIPSTREAM_ASSIGN(const TileId tile, locate(pyramid, *address_));
      const TileRect rect = pyramid.rect(tile);
      plan.tiles = {{{layer, face, tile.level, tile.y, tile.x},
                     chain.emplace_back(rect.width, rect.height, format).mutable_view()}};
      return {};
    }
    const uint32_t count = is_picture() || level_ >= texture.levels ? 1 : texture.levels - level_;
    MIPSTREAM_ASSIGN(chain, client::allocate_levels(texture, level_, count, format));
    for (uint32_t index = count; index-- > 0;) {
      const MutableImageView image = chain[index].mutable_view();
      for (const TileId& tile :
           client::in_image(client::tiles_in_z_order(pyramid, level_ + index), layer, face)) {
        const TileRect rect = pyramid.rect(tile);
        plan.tiles.push_back({tile, image.window(rect.x, rect.y, rect.width, rect.height)});
      }
    }
    return {};
  }

  Status decode(const client::CodedTexture& texture, Plan& plan) {
    if (device_ != "cpu") {
      const Result<std::string> name =
          decode_on_gpu(texture, plan.recipe, plan.tiles, /*allow_software=*/device_ == "gpu");
      if (name.ok()) {
        report_ = {{"device", "gpu"}, {"device_name", *name}};
        return {};
      }
      if (device_ == "gpu") return name.error();
    }
    report_ = {{"device", "cpu"}, {"device_name", current_simd_target()}};
    client::CpuDecodeOptions options{plan.recipe.effort, threads_};
    if (address_)
      return client::decode_tile(texture, plan.tiles[0].tile, plan.tiles[0].out, options);
    for (size_t chain = 0; chain < plan.chains.size(); ++chain) {
      options.layer = plan.layers[chain / plan.faces.size()];
      options.face = plan.faces[chain % plan.faces.size()];
      MIPSTREAM_TRY(client::decode_levels(texture, level_, plan.chains[chain], options));
    }
    return {};
  }

  void note_truncation(const client::TextureHead& head) const {
    std::error_code not_local;
    const uint64_t size = std::filesystem::file_size(input_, not_local);
    if (not_local || !head.index || size >= head.total_bytes()) return;
    std::fprintf(
        stderr,
        "mipstream: %s: truncated: all that was asked for is there, but the last %s bytes, "
        "with finer detail, are missing\n",
        input_.c_str(), std::to_string(head.total_bytes() - size).c_str());
  }

  std::string input_;
  std::string output_;
  unsigned level_ = 0;
  std::string tile_;
  std::optional<int> layer_;
  std::optional<int> face_;
  std::string format_;
  std::optional<int> effort_;
  std::string device_ = "auto";
  unsigned threads_ = 0;
  bool json_ = false;

  OutputKind kind_ = OutputKind::kPng;
  std::optional<TileAddress> address_;
  nlohmann::ordered_json report_;
};

const bool kRegistered = register_command<DecodeCommand>();

}  // namespace
}  // namespace mipstream::cli
