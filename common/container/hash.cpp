#include "common/container/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace mipstream {

uint64_t hash64(ByteSpan bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace mipstream
