// What the parsers share.
#pragma once

#include "common/files/parse/stored_texture.h"

namespace mipstream {

// A number that a container gives to an encoding.
struct NumberedEncoding {
  uint32_t number;
  Scheme scheme;
  std::string_view layout = {};
  uint32_t srgb_number = 0;  // of the variant that is sRGB, if there is one
};

// Sets the encoding and, to sRGB or linear, the colour space. False if the number is not there.
bool look_up_encoding(std::span<const NumberedEncoding> table, uint32_t number,
                      StoredTexture& texture);

// Reads one file, and words the errors for its type.
class Parser {
 public:
  Parser(const ParserInput& input, std::string_view type) : input_(input), type_(type) {}

  Result<Bytes> bytes(uint64_t offset, uint64_t size) const;
  template <typename T>
  Result<T> read(uint64_t offset) const {
    MIPSTREAM_ASSIGN(const Bytes raw, bytes(offset, sizeof(T)));
    return load_le<T>(raw.data());
  }

  Error damaged(const std::string& cause) const;
  Error refuse(const std::string& what,
               const std::string& advice = "export it as RGBA8, RGBA16F or BC7") const;
  Error refuse_volume() const;
  Error refuse_basis() const;

  // Checks the extent, layers and faces against sense and the limits, and makes `levels` levels.
  Status make_levels(StoredTexture& texture, uint32_t levels) const;
  // Puts the uncompressed levels end to end from `offset`, each with all of its surfaces.
  Status place_levels(StoredTexture& texture, uint64_t offset) const;
  Status check_inside(uint64_t offset, uint64_t size) const;

 private:
  const ParserInput& input_;
  std::string type_;
};

}  // namespace mipstream
