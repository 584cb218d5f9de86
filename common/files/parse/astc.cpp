// The .astc file: a 16-byte header and one level. It does not say whether its blocks are HDR.
#include <algorithm>

#include "common/files/parse/parser.h"

namespace mipstream {

Result<StoredTexture> parse_astc(const ParserInput& input) {
  constexpr uint64_t kHeaderBytes = 16;
  const Parser parser(input, "ASTC");
  MIPSTREAM_ASSIGN(const Bytes header, parser.bytes(0, kHeaderBytes));
  const auto side = [&](size_t axis) { return load_le<uint32_t>(&header[6 + 3 * axis]) >> 8; };
  if (header[6] > 1 || side(2) > 1) return parser.refuse_volume();
  const std::string footprint = std::to_string(header[4]) + "x" + std::to_string(header[5]);
  if (std::count(kAstcFootprints.begin(), kAstcFootprints.end(), footprint) == 0) {
    return parser.damaged("ASTC has no blocks of " + footprint);
  }
  StoredTexture texture;
  texture.extent = {side(0), side(1)};
  texture.encoding = make_encoding(Scheme::kAstc, footprint);
  MIPSTREAM_TRY(parser.make_levels(texture, 1));
  MIPSTREAM_TRY(parser.place_levels(texture, kHeaderBytes));
  return texture;
}

}  // namespace mipstream
