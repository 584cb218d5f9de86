// Contexts are computed for whole rows, a byte to a pair, and then picked by the list of blocks.
// Flat loops over that list have no branch to mispredict.
#include "common/wavelet/band_walker.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/wavelet/band_walker.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mipstream::wavelet::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class D>
HWY_INLINE hn::Vec<D> cross_average(D d, const uint8_t* at, ptrdiff_t stride) {
  const auto upright = hn::AverageRound(hn::LoadU(d, at - stride), hn::LoadU(d, at + stride));
  const auto level = hn::AverageRound(hn::LoadU(d, at - 1), hn::LoadU(d, at + 1));
  return hn::AverageRound(hn::LoadU(d, at), hn::AverageRound(upright, level));
}

template <class D>
HWY_INLINE hn::Vec<D> mix(D d, const BandView& view, const uint8_t* own, ptrdiff_t stride,
                          ptrdiff_t coarser_stride, ptrdiff_t x, ptrdiff_t y) {
  const ptrdiff_t at = y * stride + x;
  auto prior = hn::Zero(d);
  if (view.wide != nullptr && view.wide_is_coarser) {
    const hn::Repartition<uint16_t, D> d16;
    const auto wide = hn::PromoteTo(
        d16, cross_average(hn::Half<D>(), view.wide + (y >> 1) * coarser_stride + (x >> 1),
                           coarser_stride));
    prior = hn::BitCast(d, hn::Or(wide, hn::ShiftLeft<8>(wide)));
  } else if (view.wide != nullptr) {
    prior = cross_average(d, view.wide + at, stride);
    if (view.wide_is_luma) prior = hn::AverageRound(prior, hn::Zero(d));
  }
  if (view.sibling != nullptr) prior = hn::AverageRound(prior, hn::LoadU(d, view.sibling + at));
  if (view.pass == 0) return prior;

  const ptrdiff_t gap = view.pass == 1 ? 2 * stride : stride;
  const uint8_t* above = own + at - gap;
  const uint8_t* below = own + at + gap;
  auto upright = hn::AverageRound(hn::LoadU(d, above), hn::LoadU(d, below));
  const auto slanted =
      hn::AverageRound(hn::AverageRound(hn::LoadU(d, above - 1), hn::LoadU(d, above + 1)),
                       hn::AverageRound(hn::LoadU(d, below - 1), hn::LoadU(d, below + 1)));
  const auto distant = hn::AverageRound(slanted, prior);
  if (view.pass == 1) upright = hn::AverageRound(upright, hn::AverageRound(upright, distant));
  return hn::AverageRound(upright, distant);
}

// The pairs of a block's row that lie within the band.
template <bool kRagged>
HWY_INLINE size_t pairs_in(const BandView& view, size_t block) {
  return kRagged ? std::min<size_t>(kBlockPairs, view.band.pairs_wide() - block % 8 * kBlockPairs)
                 : kBlockPairs;
}

HWY_INLINE bool is_ragged(const BandView& view) {
  return view.band.pairs_wide() % kBlockPairs != 0;
}

template <bool kRagged>
size_t pick_contexts(const BandView view, const uint8_t* rows, uint8_t* contexts) {
  const uint8_t* blocks = view.store->blocks.data();
  size_t count = 0;
  for (size_t index = 0; index < view.blocks; ++index) {
    const size_t block = blocks[index];
    std::memcpy(contexts + count, rows + block * kBlockPairs, kBlockPairs);
    count += pairs_in<kRagged>(view, block);
  }
  return count;
}

void find_contexts(const BandView& band_view, const uint8_t* set, Batch& batch) {
  const BandView view = band_view;  // a copy, which byte stores cannot alias
  const hn::CappedTag<uint8_t, 64> d;
  const auto quiet_tables = hn::LoadDup128(d, set);
  const auto busy_tables = hn::LoadDup128(d, set + 16);
  const ptrdiff_t stride = activity_stride(view.band.level);
  const ptrdiff_t coarser_stride = activity_stride(view.band.level + 1);
  const uint8_t* own = view.store->activities.data();
  const BlockFlags flags = view.store->flags;

  HWY_ALIGN uint8_t rows[kMaxBlockRows * kMaxBandPairs];
  for (size_t row = 0, y = kPassRows[view.pass]; y < view.band.height; ++row, y += kBlockHeight) {
    if (flags[row] == 0) continue;
    for (size_t x = 0; x < view.band.pairs_wide(); x += hn::Lanes(d)) {
      const auto quarter = hn::ShiftRight<2>(mix(d, view, own, stride, coarser_stride, x, y));
      const auto sixteenth = hn::ShiftRight<2>(quarter);
      const auto quiet =
          hn::RebindMask(d, hn::Lt(hn::BitCast(hn::RebindToSigned<decltype(d)>(), quarter),
                                   hn::Set(hn::RebindToSigned<decltype(d)>(), 16)));
      hn::Store(hn::IfThenElse(quiet, hn::TableLookupBytes(quiet_tables, quarter),
                               hn::TableLookupBytes(busy_tables, sixteenth)),
                d, rows + row * kMaxBandPairs + x);
    }
  }
  batch.count = is_ragged(view) ? pick_contexts<true>(view, rows, batch.contexts.data())
                                : pick_contexts<false>(view, rows, batch.contexts.data());
}

void find_activities(const entropy::Pair* pairs, size_t count, uint8_t* activities) {
  const hn::CappedTag<uint8_t, 64> d8;
  const hn::Repartition<uint16_t, decltype(d8)> d16;
  const hn::Repartition<int16_t, decltype(d8)> values;
  const size_t quarter = hn::Lanes(d8) / 4;
  const auto magnitudes = [&](size_t at) HWY_ATTR {
    return hn::BitCast(d16, hn::Abs(hn::Load(values, &pairs[at].first)));
  };
  const auto sizes = [&](size_t at) HWY_ATTR {
    const auto low = magnitudes(at);
    const auto high = magnitudes(at + quarter);
    const auto sum =
        hn::SaturatedAdd(hn::ConcatEven(d16, high, low), hn::ConcatOdd(d16, high, low));
    return hn::BitCast(d8, hn::Min(sum, hn::Set(d16, 127)));
  };
  const auto small_activities = hn::LoadDup128(d8, kSmallActivity.data());
  const auto large_activities = hn::LoadDup128(d8, kLargeActivity.data());
  for (size_t at = 0; at < count; at += hn::Lanes(d8)) {
    const auto size = hn::ConcatEven(d8, sizes(at + 2 * quarter), sizes(at));
    // Both tables rise, and the second starts above the end of the first.
    const auto small = hn::TableLookupBytes(small_activities, hn::Min(size, hn::Set(d8, 15)));
    hn::Store(hn::Max(small, hn::TableLookupBytes(large_activities, hn::ShiftRight<3>(size))), d8,
              activities + at);
  }
}

template <bool kRagged>
void scatter(const BandView view, const entropy::Pair* pairs, const uint8_t* activities,
             const Steps& steps) {
  const hn::CappedTag<int16_t, kBlockWidth> d;
  const hn::RebindToUnsigned<decltype(d)> du;
  const auto step_table = hn::LoadDup128(du, steps.data());
  const ptrdiff_t values_down = value_stride(view.band.level);
  const ptrdiff_t activities_down = activity_stride(view.band.level);
  int16_t* const value_row = view.store->values.data() + kPassRows[view.pass] * values_down;
  uint8_t* const activity_row =
      view.store->activities.data() + kPassRows[view.pass] * activities_down;
  const uint8_t* blocks = view.store->blocks.data();
  for (size_t index = 0; index < view.blocks; ++index) {
    const size_t top = blocks[index] / 8 * kBlockHeight;
    const size_t column = blocks[index] % 8;
    const size_t count = pairs_in<kRagged>(view, column);
    const uint16_t* picks =
        view.gains->row(view.band.level, top + kPassRows[view.pass]) + column * kBlockWidth;
    for (size_t x = 0; x < kBlockWidth; x += hn::Lanes(d)) {
      auto values =
          hn::Mul(hn::LoadU(d, &pairs->first + x),
                  hn::BitCast(d, hn::TableLookupBytes(step_table, hn::LoadU(du, picks + x))));
      if constexpr (kRagged)
        values = hn::IfThenElseZero(hn::FirstN(d, 2 * count - std::min(x, 2 * count)), values);
      hn::Store(values, d, value_row + top * values_down + column * kBlockWidth + x);
    }
    const uint64_t inside = ~uint64_t{0} >> (64 - 8 * count);
    store_le(activity_row + top * activities_down + column * kBlockPairs,
             load_le<uint64_t>(activities) & inside);
    pairs += count;
    activities += count;
  }
}

void commit(const BandView& view, const Batch& batch, const Steps& steps) {
  HWY_ALIGN uint8_t activities[Batch::kCapacity];
  find_activities(batch.pairs.data(), batch.count, activities);
  is_ragged(view) ? scatter<true>(view, batch.pairs.data(), activities, steps)
                  : scatter<false>(view, batch.pairs.data(), activities, steps);
}

void gather(const BandView& view, const int16_t* quantised, entropy::Pair* pairs) {
  const ptrdiff_t stride = value_stride(view.band.level);
  for (size_t index = 0; index < view.blocks; ++index) {
    const size_t block = view.store->blocks[index];
    const size_t y = block / 8 * kBlockHeight + kPassRows[view.pass];
    std::memcpy(&pairs->first, quantised + y * stride + block % 8 * kBlockWidth, 2 * kBlockWidth);
    pairs += pairs_in<true>(view, block);
  }
}

}  // namespace mipstream::wavelet::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mipstream::wavelet {

HWY_EXPORT(find_contexts);
HWY_EXPORT(commit);
HWY_EXPORT(gather);

namespace {

constexpr uint64_t kEveryByte = 0x0101010101010101;

// Bit i of `bits`, as byte i of the result.
uint64_t bits_to_bytes(uint8_t bits) {
  return (((bits * kEveryByte) & 0x8040201008040201) + 0x7F * kEveryByte) >> 7 & kEveryByte;
}

}  // namespace

void gain_contexts(const TileLayout& layout, Batch& batch) {
  batch.count = size_t{layout.cell_columns() + 1} / 2 * layout.cell_rows();
  std::fill_n(batch.contexts.begin(), batch.count, kGainTable);
}

Gains gains_from_symbols(const TileLayout& layout, const Batch& batch) {
  Gains gains = {};
  const entropy::Pair* change = batch.pairs.data();
  for (uint32_t y = 0; y < layout.cell_rows(); ++y) {
    for (uint32_t x = 0; x < layout.cell_columns(); x += 2, ++change) {
      gains[y][x] = ((y == 0 ? kUnitGain : gains[y - 1][x]) + change->first) & 7;
      gains[y][x + 1] = ((y == 0 ? kUnitGain : gains[y - 1][x + 1]) + change->second) & 7;
    }
  }
  return gains;
}

BandWalker::BandWalker(Workspace& workspace, const TileLayout& layout, BandId id) {
  const Relatives relatives = relatives_of(layout, id);
  view_.band = layout.band(id.band);
  view_.store = &workspace.band(layout, id);
  view_.gains = &workspace.gains;
  view_.wide_is_coarser = relatives.wide_is_coarser;
  view_.wide_is_luma = id.plane > 0;
  if (relatives.wide) view_.wide = workspace.band(layout, *relatives.wide).activities.data();
  if (relatives.sibling)
    view_.sibling = workspace.band(layout, *relatives.sibling).activities.data();
  if (relatives.flag_guide) flag_guide_ = &workspace.band(layout, *relatives.flag_guide);
}

void BandWalker::flag_contexts(uint8_t mode, Batch& batch) const {
  batch.count = 0;
  for (uint32_t top = 0; top < view_.band.block_rows(); top += kFlagsPerSymbol) {
    uint64_t tables = flag_table(mode, flag_guide_ == nullptr ? kNoFlagGuide : 0) * kEveryByte;
    for (uint32_t row = top; flag_guide_ != nullptr && row < top + kFlagsPerSymbol; ++row) {
      tables += bits_to_bytes(flag_guide_->flags[row]);
    }
    store_le(&batch.contexts[batch.count], tables);
    batch.count += view_.band.block_columns();
  }
}

BlockFlags BandWalker::flags_from_symbols(const Batch& batch) const {
  BlockFlags flags = all_flags();
  const entropy::Pair* symbol = batch.pairs.data();
  for (uint32_t top = 0; top < view_.band.block_rows(); top += kFlagsPerSymbol) {
    uint32_t four_rows = 0;
    for (uint32_t column = 0; column < view_.band.block_columns(); ++column, ++symbol) {
      four_rows |= ((symbol->first & 15) * 0x00204081U & 0x01010101) << column;
    }
    store_le(&flags[top], load_le<uint32_t>(&flags[top]) & four_rows);
  }
  return flags;
}

BlockFlags BandWalker::all_flags() const {
  BlockFlags flags = {};
  std::fill_n(flags.begin(), view_.band.block_rows(), (1U << view_.band.block_columns()) - 1);
  return flags;
}

void BandWalker::set_flags(const BlockFlags& flags) {
  // For each byte of flags: the columns that it names, and then how many they are.
  static constexpr auto kColumns = [] {
    std::array<std::array<uint8_t, 9>, 256> lists = {};
    for (size_t bits = 0; bits < 256; ++bits) {
      for (uint8_t column = 0; column < 8; ++column) {
        if ((bits >> column & 1) != 0) lists[bits][lists[bits][8]++] = column;
      }
    }
    return lists;
  }();
  BandStore& store = *view_.store;
  const uint32_t rows = view_.band.block_rows();
  uint32_t count = 0;
  for (uint32_t row = 0; row < rows; ++row) {
    const auto& columns = kColumns[flags[row]];
    store_le(&store.blocks[count], load_le<uint64_t>(columns.data()) + 8 * kEveryByte * row);
    count += columns[8];
  }
  store.flags = flags;
  store.block_count = count;
}

void BandWalker::begin_pass(uint32_t pass, const uint8_t* set, Batch& batch) {
  const BandStore& store = *view_.store;
  view_.pass = pass;
  view_.blocks = store.block_count;
  while (view_.blocks > 0 &&
         store.blocks[view_.blocks - 1] / 8 * kBlockHeight + kPassRows[pass] >= view_.band.height) {
    --view_.blocks;
  }
  HWY_DYNAMIC_DISPATCH(find_contexts)(view_, set, batch);
}

void BandWalker::gather_pairs(const int16_t* quantised, Batch& batch) const {
  HWY_DYNAMIC_DISPATCH(gather)(view_, quantised, batch.pairs.data());
}

void BandWalker::commit_pass(const Batch& batch, const Steps& steps) const {
  HWY_DYNAMIC_DISPATCH(commit)(view_, batch, steps);
}

}  // namespace mipstream::wavelet
#endif
