// reconstruct_scalar.cpp's lossy modes, with a block in each SIMD lane.
#include <bit>

#include "common/gst/reconstruct.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/gst/reconstruct_simd.cpp"
#include <hwy/foreach_target.h>

#include "common/gst/simd/endpoints-inl.h"
#include "common/gst/simd/means-inl.h"
#include "common/gst/simd/pack-inl.h"
#include "common/gst/simd/selectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {

template <PartKind kKind>
void assemble(const Part& part, const Symbols& symbols, SimdScratch& scratch,
              const PartOutput& out) {
  make_endpoints<kKind>(part, symbols, scratch);
  pack_blocks<kKind>(part, scratch, out);
}

bool reconstruct_lossy(const Part& part, const Symbols& symbols, uint32_t literals,
                       const DecodeModel& model, SimdScratch& scratch, const PartOutput& out) {
  if (part.mode != Mode::kDictionary) {
    selectors_from_haar(part, symbols, scratch);
  } else if (!selectors_from_dictionary(part, symbols, literals, model, scratch)) {
    return false;
  }
  for (uint32_t plane = 0; plane < plane_count(part.kind); ++plane) {
    inverse_wavelet(part, symbols, plane, scratch);
  }
  if (part.kind == PartKind::kBc1) assemble<PartKind::kBc1>(part, symbols, scratch, out);
  if (part.kind == PartKind::kBc4) assemble<PartKind::kBc4>(part, symbols, scratch, out);
  if (part.kind == PartKind::kEtc1) assemble<PartKind::kEtc1>(part, symbols, scratch, out);
  return true;
}

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::gst {

HWY_EXPORT(reconstruct_lossy);

namespace {

class SimdReconstructor final : public Reconstructor {
 public:
  explicit SimdReconstructor(const DecodeModel& model) : model_(model) {}

  Status lossy(const Part& part, const Symbols& symbols, uint32_t literals,
               const PartOutput& out) override {
    if (HWY_DYNAMIC_DISPATCH(reconstruct_lossy)(part, symbols, literals, model_, scratch_, out)) {
      return {};
    }
    return index_out_of_range();
  }

 private:
  const DecodeModel& model_;
  SimdScratch scratch_ = {};
};

}  // namespace

std::unique_ptr<Reconstructor> make_simd_reconstructor(const DecodeModel& model) {
  return std::make_unique<SimdReconstructor>(model);
}

}  // namespace mipstream::gst
#endif
