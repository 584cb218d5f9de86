// From a part's symbols to its blocks.
#pragma once

#include <memory>

#include "common/core/image.h"
#include "common/gst/assemble.h"
#include "common/gst/haar.h"
#include "common/gst/model.h"
#include "common/gst/symbols.h"

namespace mipstream::gst {

inline constexpr int kMaxDetail = 1 << 17;

// Where a part's eight bytes of each block go.
struct PartOutput {
  PartOutput(MutableImageView blocks, size_t part)
      : data(blocks.data + 8 * part),
        row_stride(blocks.stride),
        block_stride(traits(blocks.format).block_bytes),
        columns((blocks.width + 3) / 4) {}

  uint8_t* at(size_t x, size_t y) const { return data + y * row_stride + x * block_stride; }

  uint8_t* data;
  size_t row_stride;
  size_t block_stride;
  uint32_t columns;  // a lossy part may code one more
};

// Owns scratch memory.
class Reconstructor {
 public:
  virtual ~Reconstructor() = default;
  // `literals` is what transfer_symbols() returned.
  virtual Status lossy(const Part& part, const Symbols& symbols, uint32_t literals,
                       const PartOutput& out) = 0;
};
std::unique_ptr<Reconstructor> make_scalar_reconstructor(const DecodeModel& model);
std::unique_ptr<Reconstructor> make_simd_reconstructor(const DecodeModel& model);

Error index_out_of_range();

// The plain steps, which the encoder shares.
void reconstruct_means(const Part& part, const Symbols& symbols, uint32_t plane,
                       PerBlock<int>& means);
Selectors literal_selectors(const Symbols& symbols, uint32_t literal, bool wide);

// Each block depends on earlier ones, so the exact mode has no SIMD twin.
Status reconstruct_exact(const Part& part, const Symbols& symbols, const DecodeModel& model,
                         const PartOutput& out);

// The exact mode codes green (or BC4's value) first, and the others against half of its change.
struct ExactChannel {
  int shift;
  int mask;
};
constexpr ExactChannel exact_channel(bool wide, uint32_t channel) {
  constexpr std::array<ExactChannel, 3> kColor = {{{5, 63}, {11, 31}, {0, 31}}};
  return wide ? ExactChannel{0, 255} : kColor[channel];
}

}  // namespace mipstream::gst
