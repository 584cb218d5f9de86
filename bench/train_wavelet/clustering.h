// Groups the model's entries by how their pairs are spread, so that few tables serve them all.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/entropy/tables.h"

namespace mipstream::train {

// A coarse histogram: each value of a pair falls into one of 17 classes, by sign and size.
inline constexpr size_t kValueClasses = 17;
using Signature = std::array<double, kValueClasses * kValueClasses>;
size_t signature_index(entropy::Pair pair);

// The group of each signature, by k-means with code length as the distance. An empty signature
// gets group 0.
std::vector<uint32_t> cluster(const std::vector<Signature>& signatures, uint32_t groups);

}  // namespace mipstream::train
