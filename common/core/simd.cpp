#include "common/core/simd.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>

namespace mipstream {
namespace {

std::string name_of(int64_t target) {
  if (target == HWY_AVX3) return "avx512";
  std::string name = hwy::TargetName(target);
  for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
  return name;
}

// Asked once, before any limit hides a target.
const std::vector<int64_t>& usable_targets() {
  static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

}  // namespace

std::vector<std::string> simd_targets() {
  std::vector<std::string> names;
  for (const int64_t target : usable_targets()) names.push_back(name_of(target));
  return names;
}

std::string current_simd_target() { return name_of(hwy::SupportedAndGeneratedTargets().front()); }

Status select_simd_target(std::string_view name) {
  std::string known;
  for (const int64_t target : usable_targets()) {
    if (name.empty() || name == name_of(target)) {
      hwy::SetSupportedTargetsForTest(target);
      hwy::GetChosenTarget().Update(target);
      return {};
    }
    known += " " + name_of(target);
  }
  return Error{ErrorCode::kUnsupported,
               "no SIMD target '" + std::string(name) + "' on this CPU; it has:" + known};
}

Status select_simd_target_from_environment() {
  const char* name = std::getenv("MIPSTREAM_SIMD");
  if (name == nullptr) return {};
  const Status status = select_simd_target(name);
  return status.ok() ? status : status.error().in("MIPSTREAM_SIMD");
}

}  // namespace mipstream
