#include "proto/manifest.h"

#include <algorithm>
#include <string>

#include "common/codecs/codecs.h"
#include "proto/manifest.pb.h"

namespace mipstream::proto {
namespace {

// Far above any real level, and low enough that the levels' sum cannot overflow.
constexpr uint64_t kMaxLevelBytes = uint64_t{1} << 56;

Error invalid(const std::string& cause) {
  return {ErrorCode::kCorrupt, "the manifest is invalid: " + cause};
}

Error unknown(const char* field, int value) {
  return {ErrorCode::kUnsupported, "the texture's " + std::string(field) + " (number " +
                                       std::to_string(value) + ") is unknown to this build"};
}

Status check_enums(const v1::Manifest& message) {
  if (static_cast<size_t>(message.codec()) >= all_codecs().size()) {
    return unknown("codec", message.codec());
  }
  if (!v1::Role_IsValid(message.role())) return unknown("role", message.role());
  for (const v1::Wrap wrap : {message.wrap_x(), message.wrap_y()}) {
    if (!v1::Wrap_IsValid(wrap)) return unknown("wrap mode", wrap);
  }
  if (static_cast<size_t>(message.format()) >= all_formats().size()) {
    return unknown("format", message.format());
  }
  return {};
}

Status check_texture(const TextureInfo& texture) {
  const Extent size = texture.extent;
  if (std::min(size.width, size.height) == 0 || std::max(size.width, size.height) > kMaxExtent) {
    return invalid("its size is " + std::to_string(size.width) + "x" + std::to_string(size.height));
  }
  if (texture.levels == 0 || texture.levels > Pyramid(size).levels()) {
    return invalid("its size cannot have " + std::to_string(texture.levels) + " levels");
  }
  if (texture.layers > kMaxLayers) return invalid("it has too many layers");
  if (texture.faces != 1 && (texture.faces != 6 || size.width != size.height)) {
    return invalid("a cube map has six square faces");
  }
  if (!(texture.quality >= 0 && texture.quality <= 100)) return invalid("quality is out of range");
  if (texture.level_bytes.size() != texture.levels ||
      *std::max_element(texture.level_bytes.begin(), texture.level_bytes.end()) > kMaxLevelBytes) {
    return invalid("the sizes of its levels are wrong");
  }
  const CodecTraits& codec = traits(texture.codec);
  if (std::count(codec.formats.begin(), codec.formats.end(), texture.format) == 0) {
    return Error{ErrorCode::kUnsupported, "this build's " + std::string(codec.name) +
                                              " codec does not decode to " +
                                              std::string(traits(texture.format).name)};
  }
  return {};
}

}  // namespace

Bytes write_manifest(const TextureInfo& texture) {
  v1::Manifest message;
  message.set_width(texture.extent.width);
  message.set_height(texture.extent.height);
  message.set_levels(texture.levels);
  if (texture.layers != 1) message.set_layers(texture.layers);
  if (texture.faces != 1) message.set_faces(texture.faces);
  message.set_codec(static_cast<v1::Codec>(texture.codec));
  message.set_role(static_cast<v1::Role>(texture.role));
  message.set_role_origin(static_cast<v1::RoleOrigin>(texture.role_origin));
  message.set_wrap_x(static_cast<v1::Wrap>(texture.wrap_x));
  message.set_wrap_y(static_cast<v1::Wrap>(texture.wrap_y));
  message.set_format(static_cast<v1::Format>(texture.format));
  message.set_linear(!texture.srgb);
  message.set_has_alpha(texture.has_alpha);
  message.set_lossless(texture.lossless);
  message.set_quality(texture.quality);
  message.set_key_interval(texture.key_interval);
  message.set_revision(texture.revision);
  message.mutable_level_bytes()->Add(texture.level_bytes.begin(), texture.level_bytes.end());
  Bytes bytes(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(bytes.data());
  return bytes;
}

Result<TextureInfo> parse_manifest(ByteSpan bytes) {
  v1::Manifest message;
  if (bytes.size() > UINT16_MAX ||
      !message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return invalid("it is not a protobuf message");
  }
  MIPSTREAM_TRY(check_enums(message));
  TextureInfo texture;
  texture.extent = {message.width(), message.height()};
  texture.levels = message.levels();
  texture.layers = std::max(1U, message.layers());
  texture.faces = std::max(1U, message.faces());
  texture.codec = static_cast<Codec>(message.codec());
  texture.role = static_cast<Role>(message.role());
  if (v1::RoleOrigin_IsValid(message.role_origin())) {
    texture.role_origin = static_cast<RoleOrigin>(message.role_origin());
  }
  texture.wrap_x = static_cast<Wrap>(message.wrap_x());
  texture.wrap_y = static_cast<Wrap>(message.wrap_y());
  texture.format = static_cast<Format>(message.format());
  texture.srgb = !message.linear();
  texture.has_alpha = message.has_alpha();
  texture.lossless = message.lossless();
  texture.quality = message.quality();
  texture.key_interval = message.key_interval();
  texture.revision = message.revision();
  texture.level_bytes.assign(message.level_bytes().begin(), message.level_bytes().end());
  if (texture.level_bytes.empty()) texture.level_bytes.resize(std::min(texture.levels, 64U));
  MIPSTREAM_TRY(check_texture(texture));
  return texture;
}

Result<OpenedHead> open_head(ByteSpan prefix) {
  OpenedHead opened;
  MIPSTREAM_ASSIGN(opened.head, container::parse_head(prefix));
  MIPSTREAM_ASSIGN(opened.texture, parse_manifest(opened.head.manifest));
  MIPSTREAM_ASSIGN(opened.tail, container::open_tail(opened.texture, opened.head.tail));
  return opened;
}

}  // namespace mipstream::proto
