#pragma once

#include "common/core/simd.h"
#include "tests/support/checks.h"

namespace mipstream::test {

// Runs `body` once for each instruction set that this CPU has, and ends on the best.
template <typename Body>
void on_each_simd_target(const Body& body) {
  for (const std::string& target : simd_targets()) {
    SCOPED_TRACE(target);
    ASSERT_OK(select_simd_target(target));
    body();
  }
  ASSERT_OK(select_simd_target(""));
}

}  // namespace mipstream::test
