#pragma once

#include <functional>
#include <memory>

#include "common/core/tile_codec.h"
#include "common/entropy/tables.h"

namespace mipstream::wavelet {

std::unique_ptr<TileEncoder> make_encoder(const EncodeSettings& settings);

// For training tables: sees each pair of coefficients with its entry in the sets, and each symbol
// of flags or gains with kSets * kSetSize plus its table.
using PairObserver = std::function<void(uint32_t entry, entropy::Pair pair)>;
std::unique_ptr<TileEncoder> make_observed_encoder(const EncodeSettings& settings,
                                                   PairObserver observer);

}  // namespace mipstream::wavelet
