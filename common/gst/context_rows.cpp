#include "common/gst/context_rows.h"

#include "common/gst/symbols.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/gst/context_rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::gst::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<int16_t, 32> kSizes;
using Sizes = hn::Vec<decltype(kSizes)>;

HWY_INLINE Sizes class_of(Sizes size) {
  const auto plus = [size](int16_t value) HWY_ATTR { return size + hn::Set(kSizes, value); };
  return hn::Min(hn::Min(hn::Min(size, hn::ShiftRight<1>(plus(6))), hn::Set(kSizes, 15)),
                 hn::Min(hn::ShiftRight<2>(plus(24)), hn::ShiftRight<3>(plus(66))));
}

void after_gains(const int16_t* gains, size_t columns, uint8_t* tables) {
  // Each 32-bit lane holds two gains, and works out their table in its low half.
  const hn::Repartition<int32_t, decltype(kSizes)> twos;
  const auto clamped = [](const int16_t* from) HWY_ATTR {
    return hn::Clamp(hn::LoadU(kSizes, from), hn::Zero(kSizes), hn::Set(kSizes, kMaxGain));
  };
  for (size_t x = 0; x < columns; x += hn::Lanes(kSizes)) {
    const Sizes column = hn::Iota(kSizes, 0) + hn::Set(kSizes, x);
    const Sizes first = clamped(gains + x);
    const Sizes second = hn::BitCast(kSizes, hn::ShiftRight<16>(hn::BitCast(twos, first)));
    const Sizes left = hn::IfThenElse(column == hn::Zero(kSizes), first, clamped(gains + x - 1));
    const Sizes right =
        hn::IfThenElse(column == hn::Set(kSizes, columns - 2), second, clamped(gains + x + 2));
    const Sizes table =
        class_of(first + second + hn::ShiftRight<1>(left + right + hn::Set(kSizes, 1))) +
        hn::Set(kSizes, kGainTables.first);
    const hn::Rebind<uint8_t, decltype(twos)> bytes;
    hn::StoreU(hn::DemoteTo(bytes, hn::BitCast(twos, table) & hn::Set(twos, 255)), bytes,
               tables + x / 2);
  }
}

void size_classes(const int16_t* sizes, size_t count, uint8_t* classes) {
  const hn::Rebind<uint8_t, decltype(kSizes)> bytes;
  for (size_t at = 0; at < count; at += hn::Lanes(kSizes)) {
    hn::StoreU(hn::DemoteTo(bytes, class_of(hn::LoadU(kSizes, sizes + at))), bytes, classes + at);
  }
}

void look_up(const ClassTables& by_class, const uint8_t* classes, size_t count, uint8_t* tables) {
  const hn::CappedTag<uint8_t, 64> bytes;
  alignas(16) const ClassTables aligned = by_class;
  const auto choices = hn::LoadDup128(bytes, aligned.data());
  for (size_t at = 0; at < count; at += hn::Lanes(bytes)) {
    hn::StoreU(hn::TableLookupBytes(choices, hn::LoadU(bytes, classes + at)), bytes, tables + at);
  }
}

ContextRows context_rows() { return {after_gains, size_classes, look_up}; }

}  // namespace mipstream::gst::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::gst {

HWY_EXPORT(context_rows);

ContextRows simd_context_rows() { return HWY_DYNAMIC_DISPATCH(context_rows)(); }

ContextRows scalar_context_rows() {
  return {[](const int16_t* gains, size_t columns, uint8_t* tables) {
            for (size_t x = 0; x < columns; x += 2) tables[x / 2] = gain_table(gains, x, columns);
          },
          [](const int16_t* sizes, size_t count, uint8_t* classes) {
            std::transform(sizes, sizes + count, classes, size_class);
          },
          [](const ClassTables& by_class, const uint8_t* classes, size_t count, uint8_t* tables) {
            for (size_t at = 0; at < count; ++at) tables[at] = by_class[classes[at]];
          }};
}

}  // namespace mipstream::gst
#endif
