// decode_scalar() with one rANS lane in each 32-bit SIMD lane.
#include <algorithm>
#include <bit>

#include "common/entropy/decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/entropy/decoder_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::entropy::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// For each mask of eight lanes, the byte shuffle that deals consecutive words to its lanes.
alignas(64) constexpr auto kDeal = [] {
  std::array<uint8_t, 256 * 16> shuffles = {};
  for (size_t mask = 0; mask < 256; ++mask) {
    for (size_t lane = 0; lane < 8; ++lane) {
      const int word = std::popcount(mask & ((1U << lane) - 1));
      shuffles[mask * 16 + 2 * lane] = 2 * word;
      shuffles[mask * 16 + 2 * lane + 1] = 2 * word + 1;
    }
  }
  return shuffles;
}();

// Shifts the next words into the hungry lanes.
template <class D>
HWY_INLINE hn::Vec<D> refill(D d, hn::Vec<D> state, hn::Mask<D> hungry, const uint8_t*& words) {
  const hn::Rebind<uint16_t, D> d16;
  const hn::Repartition<uint8_t, decltype(d16)> d8;
  const auto next = hn::BitCast(d16, hn::LoadU(d8, words));
  hn::Vec<D> dealt;
  if constexpr (hn::MaxLanes(D()) <= 8) {
    std::array<uint8_t, 8> mask = {};
    hn::StoreMaskBits(d, hungry, mask.data());
    dealt = hn::PromoteTo(
        d, hn::BitCast(d16, hn::TableLookupBytes(next, hn::Load(d8, &kDeal[mask[0] * 16]))));
  } else {
#if HWY_TARGET <= HWY_AVX3
    // Highway 1.0 has no Expand.
    dealt = hn::Vec<D>{_mm512_maskz_expand_epi32(hungry.raw, hn::PromoteTo(d, next).raw)};
#endif
  }
  words += 2 * hn::CountTrue(d, hungry);
  return hn::IfThenElse(hungry, hn::Or(hn::ShiftLeft<16>(state), dealt), state);
}

HWY_NOINLINE void read_escapes(Stream& stream, uint32_t lanes, Pair* pairs) {
  for (; lanes != 0; lanes &= lanes - 1) pairs[std::countr_zero(lanes)] = read_escape(stream);
}

// Decodes one vector of pairs or, if kPartial, the first `count` of them.
template <bool kPartial, class D>
HWY_INLINE void step(D d, hn::Vec<D>& state, Stream& stream, const uint32_t* slots,
                     const uint8_t*& words, const uint8_t* contexts, Pair* pairs, size_t count) {
  const hn::Repartition<int16_t, D> halves;
  const auto live = hn::FirstN(d, count);
  const auto slot_mask = hn::Set(d, kSlots - 1);

  auto table =
      hn::ShiftLeft<kSlotBits>(hn::PromoteTo(d, hn::LoadU(hn::Rebind<uint8_t, D>(), contexts)));
  if constexpr (kPartial) table = hn::IfThenElseZero(live, table);
  const auto slot = hn::GatherIndex(
      d, slots, hn::BitCast(hn::RebindToSigned<D>(), hn::OrAnd(table, state, slot_mask)));
  const auto popped = hn::Add(hn::Mul(hn::ShiftRight<kSlotBits>(state), hn::And(slot, slot_mask)),
                              hn::And(hn::ShiftRight<16>(slot), slot_mask));

  const auto shift = hn::OrAnd(hn::And(hn::ShiftRight<10>(slot), hn::Set(d, 1)),
                               hn::ShiftRight<25>(slot), hn::Set(d, 2));
  const auto side = hn::BitCast(halves, hn::Shl(hn::Set(d, 0x00010001), shift));
  const auto after_first = hn::Shr(popped, shift);
  const auto raw =
      hn::OddEven(hn::BitCast(halves, hn::ShiftLeft<16>(after_first)), hn::BitCast(halves, popped));
  const auto corner = hn::Mul(hn::ShiftRight<11>(hn::BitCast(halves, slot)), side);
  hn::StoreU(hn::OrAnd(corner, raw, hn::Sub(side, hn::Set(halves, 1))), halves, &pairs->first);

  auto escapes = hn::Eq(hn::And(slot, hn::Set(d, kSlotCellMask)), hn::Set(d, kSlotEscape));
  if constexpr (kPartial) escapes = hn::And(escapes, live);
  if (HWY_UNLIKELY(!hn::AllFalse(d, escapes))) {
    std::array<uint8_t, 8> mask = {};
    hn::StoreMaskBits(d, escapes, mask.data());
    read_escapes(stream, load_le<uint32_t>(mask.data()), pairs);
  }

  // Both come straight from `popped`, since few lanes are bound by this chain's latency.
  const auto raw_bits = hn::Add(shift, shift);
  const auto rest = hn::Shr(popped, raw_bits);
  auto hungry = hn::Eq(hn::Shr(popped, hn::Add(raw_bits, hn::Set(d, 16))), hn::Zero(d));
  if constexpr (kPartial) hungry = hn::And(hungry, live);
  const auto refilled = refill(d, rest, hungry, words);
  state = kPartial ? hn::IfThenElse(live, refilled, state) : refilled;
}

template <size_t kLanes>
void decode_lanes(Stream& stream, const uint32_t* slots, const uint8_t* contexts, size_t count,
                  Pair* pairs) {
  const hn::CappedTag<uint32_t, std::min<size_t>(kLanes, 16)> d;
  constexpr size_t kWidth = hn::MaxLanes(d);
  constexpr size_t kVectors = kLanes / kWidth;
  hn::Vec<decltype(d)> states[kVectors];
  for (size_t v = 0; v < kVectors; ++v) states[v] = hn::LoadU(d, &stream.states[v * kWidth]);

  // One bounds check serves a round: near the end, it reads from a copy padded with zeros.
  constexpr size_t kRoundBytes = 2 * kLanes;
  std::array<uint8_t, 2 * kRoundBytes> padded = {};
  const size_t padded_from = stream.size - std::min(stream.size, kRoundBytes);
  std::memcpy(padded.data(), stream.data + padded_from, stream.size - padded_from);
  const uint8_t* const data = stream.data;
  const size_t size = stream.size;
  size_t words_at = stream.words_at;
  const auto locate = [&] {
    return words_at < padded_from ? data + words_at
                                  : &padded[std::min(words_at, size) - padded_from];
  };

  size_t at = 0;
  for (; at + kLanes <= count; at += kLanes) {
    const uint8_t* const start = locate();
    const uint8_t* words = start;
#pragma GCC unroll 8
    for (size_t v = 0; v < kVectors; ++v) {
      step<false>(d, states[v], stream, slots, words, contexts + at + v * kWidth,
                  pairs + at + v * kWidth, kWidth);
    }
    words_at += words - start;
  }
  for (size_t v = 0; v < kVectors; ++v) hn::StoreU(states[v], d, &stream.states[v * kWidth]);

  for (uint32_t* lanes = stream.states.data(); at < count; at += kWidth, lanes += kWidth) {
    const uint8_t* const start = locate();
    const uint8_t* words = start;
    auto state = hn::LoadU(d, lanes);
    step<true>(d, state, stream, slots, words, contexts + at, pairs + at, count - at);
    hn::StoreU(state, d, lanes);
    words_at += words - start;
  }
  stream.words_at = words_at;
}

void decode_batch(Stream& stream, const DecodeTables& tables, const uint8_t* contexts, size_t count,
                  Pair* pairs) {
  const uint32_t* slots = tables.slots().data();
  switch (stream.lanes) {
    case 32:
      return decode_lanes<32>(stream, slots, contexts, count, pairs);
    case 16:
      return decode_lanes<16>(stream, slots, contexts, count, pairs);
    case 8:
      return decode_lanes<8>(stream, slots, contexts, count, pairs);
    default:
      // A gather takes longer than this few plain loads.
      return decode_scalar(stream, tables, contexts, count, pairs);
  }
}

}  // namespace mipstream::entropy::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::entropy {

HWY_EXPORT(decode_batch);

void decode_simd(Stream& stream, const DecodeTables& tables, const uint8_t* contexts, size_t count,
                 Pair* pairs) {
  HWY_DYNAMIC_DISPATCH(decode_batch)(stream, tables, contexts, count, pairs);
}

}  // namespace mipstream::entropy
#endif
