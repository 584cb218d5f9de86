#include "common/wavelet/model.h"

namespace mipstream::wavelet {
namespace {

#include "common/wavelet/trained_model.inc"

static_assert(std::size(kTrainedSets) == size_t{kSets} * kSetSize);

}  // namespace

uint32_t set_of(const TileLayout& layout, uint32_t plane, const Band& band, uint8_t mode,
                uint32_t pass) {
  // Below level 1 a refine chunk codes its parent's errors, which spread more evenly than detail.
  const bool corrects_parent = layout.refines && band.level > 1;
  const uint32_t kind = band.orientation == kLL ? 6 : band.orientation + (corrects_parent ? 3 : 0);
  return ((std::min(plane, 1U) * kBandKinds + kind) * kLastMode + mode - 1) * 3 +
         std::min(pass, 2U);
}

Relatives relatives_of(const TileLayout& layout, BandId id) {
  const Band band = layout.band(id.band);
  Relatives relatives;
  if (band.orientation == kLH || band.orientation == kHH)
    relatives.sibling = {id.plane, id.band - 1};
  relatives.flag_guide = relatives.sibling;
  if (id.plane > 0) {
    relatives.wide = {0, id.band};
    if (!relatives.sibling) relatives.flag_guide = {id.plane - 1, id.band};
  } else if (band.orientation == kHH) {
    relatives.wide = {0, id.band - 2};
  } else if (band.level < layout.levels) {
    relatives.wide = {0, id.band - 3};
    relatives.wide_is_coarser = true;
  }
  return relatives;
}

std::span<const entropy::Cell> trained_cells() { return kTrainedCells; }

std::span<const uint8_t> trained_sets() { return kTrainedSets; }

const entropy::DecodeTables& decode_tables() {
  static const entropy::DecodeTables tables(trained_cells());
  return tables;
}

}  // namespace mipstream::wavelet
