// XXH3, behind every checksum and revision. It catches accidents, and is no defence against
// forgery.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/core/bytes.h"

namespace mipstream {

uint64_t hash64(ByteSpan bytes, uint64_t seed = 0);

inline uint32_t hash32(ByteSpan bytes, uint64_t seed = 0) {
  return static_cast<uint32_t>(hash64(bytes, seed));
}

inline ByteSpan bytes_of(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(ByteSpan bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace mipstream
