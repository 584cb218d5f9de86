#pragma once

#include <filesystem>

namespace mipstream::store {

// Whether LMDB can safely be given this data file, which no process may be writing.
//
// LMDB trusts its pages, and a wrong length or page number crashes it. Trying the file in a child
// process is not enough, since some damage shows only when one certain page is written. So this
// reads the file itself (LMDB's data version 1, with 64-bit words), and requires well-formed trees
// in which every page is used, or free, exactly once. It reads no value's bytes.
bool pages_are_sound(const std::filesystem::path& data_file);

}  // namespace mipstream::store
