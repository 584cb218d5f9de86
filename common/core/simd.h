// Names and limits the instruction set that the Highway kernels run on. The limit is for the
// whole process, so only programs and tests set it, before they start threads.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/core/result.h"

namespace mipstream {

// The targets that this build and CPU share, best first, such as "avx512", "avx2", "ssse3".
std::vector<std::string> simd_targets();
std::string current_simd_target();
// An empty name selects the best target.
Status select_simd_target(std::string_view name);
// Applies the environment variable MIPSTREAM_SIMD.
Status select_simd_target_from_environment();

}  // namespace mipstream
