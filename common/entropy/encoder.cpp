// rANS is last in, first out: put() only looks up codes, and finish() runs through them backward.
#include "common/entropy/encoder.h"

#include <algorithm>
#include <array>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/entropy/encoder.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::entropy::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// EncodeTables::code() for a batch, with the raw bits. Returns whether there was an escape.
bool look_up(const uint32_t* tables, const uint8_t* contexts, const Pair* pairs, size_t count,
             uint32_t* codes) {
  const hn::CappedTag<int32_t, 16> d;
  const auto grid_index = [&](auto first, auto second, auto outside) HWY_ATTR {
    const auto column = hn::Add(first, hn::Set(d, 16));
    const auto row = hn::Add(second, hn::Set(d, 16));
    const auto inside = hn::Eq(hn::ShiftRight<5>(hn::Or(column, row)), hn::Zero(d));
    return hn::IfThenElse(inside, hn::Add(hn::ShiftLeft<5>(row), column), outside);
  };
  auto any = hn::Zero(d);
  for (size_t at = 0; at < count; at += hn::Lanes(d)) {
    const auto live = hn::FirstN(d, count - at);
    const auto both =
        hn::BitCast(d, hn::LoadU(hn::Repartition<int16_t, decltype(d)>(), &pairs[at].first));
    const auto first = hn::ShiftRight<16>(hn::ShiftLeft<16>(both));
    const auto second = hn::ShiftRight<16>(both);
    const auto far_grid = hn::Set(d, EncodeTables::kFarGrid);
    const auto far = hn::Add(
        grid_index(hn::ShiftRight<3>(first), hn::ShiftRight<3>(second), far_grid), far_grid);
    const auto context =
        hn::PromoteTo(d, hn::LoadU(hn::Rebind<uint8_t, decltype(d)>(), contexts + at));
    const auto index = hn::Add(hn::Mul(context, hn::Set(d, EncodeTables::kStride)),
                               grid_index(first, second, far));
    const auto code = hn::GatherIndex(d, reinterpret_cast<const int32_t*>(tables),
                                      hn::IfThenElseZero(live, index));

    const auto shift = hn::And(hn::ShiftRight<20>(code), hn::Set(d, 3));
    const auto mask = hn::Sub(hn::Shl(hn::Set(d, 1), shift), hn::Set(d, 1));
    const auto raw = hn::OrAnd(hn::Shl(hn::And(second, mask), shift), first, mask);
    hn::StoreU(hn::Or(code, hn::ShiftLeft<22>(raw)), d, reinterpret_cast<int32_t*>(codes + at));
    any = hn::Or(any, code);
  }
  return !hn::AllFalse(d, hn::Lt(any, hn::Zero(d)));
}

// Pushes the first `count` codes onto as many states, and writes the words that spill, last lane
// first.
template <class D>
HWY_INLINE void push(D d, const uint32_t* codes, size_t count, uint32_t* states, uint32_t*& words) {
  const hn::RebindToSigned<D> di;
  const hn::RebindToFloat<D> df;
  const auto live = hn::FirstN(d, count);
  const auto code = hn::IfThenElse(live, hn::LoadU(d, codes), hn::Set(d, kSlots));
  const auto frequency = hn::And(hn::ShiftRight<10>(code), hn::Set(d, kSlots - 1));
  const auto raw_bits = hn::And(hn::ShiftRight<19>(code), hn::Set(d, 6));
  const auto before = hn::LoadU(d, states);

  const auto top = hn::Shr(before, hn::Sub(hn::Set(d, 32 - kSlotBits), raw_bits));
  const auto spills =
      hn::AndNot(hn::RebindMask(d, hn::Lt(hn::BitCast(di, top), hn::BitCast(di, frequency))), live);
  words += hn::CompressStore(hn::Reverse(d, before),
                             hn::MaskFromVec(hn::Reverse(d, hn::VecFromMask(d, spills))), d, words);
  const auto state =
      hn::OrAnd(hn::Shl(hn::IfThenElse(spills, hn::ShiftRight<16>(before), before), raw_bits),
                hn::ShiftRight<22>(code), hn::Set(d, 63));

  // The quotient is below 2^22, so a float division is off by at most one.
  const auto divisor = hn::BitCast(di, frequency);
  const auto half = hn::ConvertTo(df, hn::BitCast(di, hn::ShiftRight<1>(state)));
  auto quotient = hn::ConvertTo(di, hn::Div(hn::Add(half, half), hn::ConvertTo(df, divisor)));
  const auto remainder = hn::Sub(hn::BitCast(di, state), hn::Mul(quotient, divisor));
  quotient = hn::Add(quotient, hn::ShiftRight<31>(remainder));
  quotient =
      hn::Sub(quotient, hn::ShiftRight<31>(hn::Sub(hn::Sub(divisor, hn::Set(di, 1)), remainder)));

  const auto gap = hn::Mul(hn::BitCast(d, quotient), hn::Sub(hn::Set(d, kSlots), frequency));
  const auto after = hn::Add(hn::Add(state, gap), hn::And(code, hn::Set(d, kSlots - 1)));
  hn::StoreU(hn::IfThenElse(live, after, before), d, states);
}

// Returns the end of the words.
uint32_t* push_batch(const uint32_t* codes, size_t count, size_t lanes, uint32_t* states,
                     uint32_t* words) {
  const hn::CappedTag<uint32_t, 16> d;
  const size_t width = std::min(lanes, hn::Lanes(d));
  for (size_t at = (count + width - 1) / width * width; at > 0;) {
    at -= width;
    push(d, codes + at, std::min(width, count - at), states + (at & (lanes - 1)), words);
  }
  return words;
}

}  // namespace mipstream::entropy::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::entropy {

HWY_EXPORT(look_up);
HWY_EXPORT(push_batch);

namespace {

// A lane costs about three bytes. This many pairs a lane keep that near 2% of a sparse stream, and
// keep a decoder's serial work short.
constexpr size_t kPairsPerLane = 600;

bool in_grid(int first, int second) {
  return first >= -16 && first < 16 && second >= -16 && second < 16;
}

size_t grid_index(int first, int second) { return (second + 16) * 32 + first + 16; }

// 256 log2(value) by repeated squaring, so that no maths library can change an encoder's choices.
constexpr uint32_t scaled_log2(uint32_t value) {
  uint32_t result = std::bit_width(value) - 1;
  uint64_t mantissa = uint64_t{value} << (30 - result);
  for (int bit = 0; bit < 8; ++bit) {
    mantissa = mantissa * mantissa >> 30;
    const uint32_t carry = mantissa >> 31;
    mantissa >>= carry;
    result = result * 2 + carry;
  }
  return result;
}

constexpr auto kCostOfFrequency = [] {
  std::array<uint16_t, kSlots> costs = {};
  costs[0] = UINT16_MAX;  // a pair that the table cannot code
  for (uint32_t frequency = 1; frequency < kSlots; ++frequency)
    costs[frequency] = 256 * kSlotBits - scaled_log2(frequency);
  return costs;
}();

// Coarse cells first, so that finer ones paint over them.
void paint_table(std::span<const Cell> cells, uint32_t* codes) {
  for (int layer = kMaxCellShift + 1; layer >= 0; --layer) {
    uint32_t start = 0;
    for (const Cell& cell : cells) {
      const uint32_t code = start | cell.frequency << 10 | cell.shift << 20;
      start += cell.frequency;
      if (cell.is_escape()) {
        if (layer > int{kMaxCellShift})
          std::fill_n(codes, EncodeTables::kStride, code | EncodeTables::kEscapeBit);
        continue;
      }
      if (cell.shift != layer) continue;
      if (cell.shift == kMaxCellShift)
        codes[EncodeTables::kFarGrid + grid_index(cell.first, cell.second)] = code;
      const int side = 1 << cell.shift;
      for (int inner = 0; inner < side * side; ++inner) {
        const int first = cell.first * side + inner % side;
        const int second = cell.second * side + inner / side;
        if (in_grid(first, second)) codes[grid_index(first, second)] = code;
      }
    }
  }
}

}  // namespace

EncodeTables::EncodeTables(std::span<const Cell> cells) {
  while (!cells.empty()) {
    size_t count = 0;
    for (uint32_t total = 0; total < kSlots; ++count) total += cells[count].frequency;
    codes_.resize(codes_.size() + kStride);
    paint_table(cells.first(count), &codes_[codes_.size() - kStride]);
    cells = cells.subspan(count);
  }
}

uint32_t EncodeTables::code(uint8_t context, Pair pair) const {
  const uint32_t* table = &codes_[context * kStride];
  if (in_grid(pair.first, pair.second)) return table[grid_index(pair.first, pair.second)];
  if (!in_grid(pair.first >> 3, pair.second >> 3)) return table[kEscapeIndex];
  return table[kFarGrid + grid_index(pair.first >> 3, pair.second >> 3)];
}

uint32_t EncodeTables::cost(uint8_t context, Pair pair) const {
  const uint32_t found = code(context, pair);
  const uint32_t plain_bits = (found & kEscapeBit) != 0 ? 16 : found >> 19 & 6;
  return kCostOfFrequency[(found >> 10) % kSlots] + 256 * plain_bits;
}

void Encoder::put(const uint8_t* contexts, const Pair* pairs, size_t count) {
  const size_t start = this->pairs();
  codes_.resize(std::max(codes_.size(), start + count + kBatchSlack));
  if (HWY_DYNAMIC_DISPATCH(look_up)(tables_->codes(), contexts, pairs, count, &codes_[start])) {
    for (size_t index = 0; index < count; ++index) {
      if ((codes_[start + index] & EncodeTables::kEscapeBit) != 0) escapes_.push_back(pairs[index]);
    }
  }
  batch_ends_.push_back(start + count);
}

void Encoder::finish(Bytes& out, uint32_t lanes) {
  if (lanes == 0) lanes = std::min<size_t>(kMaxLanes, std::bit_ceil(pairs() / kPairsPerLane + 1));
  std::array<uint32_t, kMaxLanes> states;
  states.fill(kStateFloor);
  words_.resize(std::max(words_.size(), pairs() + kBatchSlack));
  uint32_t* words_end = words_.data();
  for (size_t batch = batch_ends_.size(); batch-- > 0;) {
    const size_t start = batch == 0 ? 0 : batch_ends_[batch - 1];
    words_end = HWY_DYNAMIC_DISPATCH(push_batch)(&codes_[start], batch_ends_[batch] - start, lanes,
                                                 states.data(), words_end);
  }

  const bool wide = std::ranges::any_of(escapes_, [](Pair pair) {
    return pair.first != static_cast<int8_t>(pair.first) ||
           pair.second != static_cast<int8_t>(pair.second);
  });
  const size_t word_count = words_end - words_.data();
  const size_t start = out.size();
  out.resize(start + 1 + 4 * lanes + 2 * word_count + (wide ? 4 : 2) * escapes_.size());
  uint8_t* to = &out[start];
  const auto write = [&to](auto value) {
    store_le(to, value);
    to += sizeof value;
  };
  write(static_cast<uint8_t>(std::countr_zero(lanes) | (wide ? 8 : 0)));
  for (uint32_t lane = 0; lane < lanes; ++lane) write(states[lane]);
  for (size_t word = 1; word <= word_count; ++word)
    write(static_cast<uint16_t>(*(words_end - word)));
  for (auto pair = escapes_.rbegin(); pair != escapes_.rend(); ++pair) {
    if (wide) {
      write(*pair);
    } else {
      write(static_cast<int8_t>(pair->first));
      write(static_cast<int8_t>(pair->second));
    }
  }
  clear();
}

void Encoder::clear() {
  batch_ends_.clear();
  escapes_.clear();
}

}  // namespace mipstream::entropy
#endif
