// Codes a tile band by band, decoding as it goes: each band is predicted from decoded ones.
#include "common/wavelet/encoder.h"

#include <numeric>

#include "common/entropy/encoder.h"
#include "common/wavelet/analysis.h"
#include "common/wavelet/band_walker.h"
#include "common/wavelet/decoder.h"
#include "common/wavelet/masking.h"
#include "common/wavelet/synthesis.h"
#include "common/wavelet/texels.h"
#include "common/wavelet/transparency.h"
#include "common/wavelet/tuning.h"

namespace mipstream::wavelet {
namespace {

const entropy::EncodeTables& encode_tables() {
  static const entropy::EncodeTables tables(trained_cells());
  return tables;
}

void flags_to_symbols(const Band& band, const BlockFlags& flags, Batch& batch) {
  entropy::Pair* symbol = batch.pairs.data();
  for (uint32_t top = 0; top < band.block_rows(); top += kFlagsPerSymbol) {
    for (uint32_t column = 0; column < band.block_columns(); ++column, ++symbol) {
      *symbol = {};
      for (uint32_t row = 0; row < kFlagsPerSymbol; ++row)
        symbol->first |= (flags[top + row] >> column & 1) << row;
    }
  }
}

class WaveletEncoder final : public TileEncoder {
 public:
  WaveletEncoder(const EncodeSettings& settings, PairObserver observer)
      : settings_(settings), observer_(std::move(observer)) {}

  Result<Bytes> encode(ImageView source, uint32_t level, const ParentTile& parent,
                       MutableImageView decoded) override {
    MIPSTREAM_ASSIGN(const Depth depth, tile_depth(source, parent));
    const TileLayout layout(source.width, source.height, !parent.texels.empty());
    const AlphaCensus alpha = count_alpha(source, depth);
    Header header = plan_header(settings_, source, alpha);
    const PlanePointers samples = load_samples(source, header);
    const bool must_settle = settings_.role == Role::kColor && header.planes == 4 &&
                             !header.exact_alpha && alpha.has_ends();
    if (must_settle && !settle_alpha(source, layout, parent, header)) {
      header.exact_alpha = true;
      load_samples(source, header);
    }
    if (alpha.clear > 0 && may_drop_hidden_color(settings_))
      fill_hidden_color(source, upsample(layout, depth, parent), samples);
    if (header.has_gains) write_gains(layout, masking_gains(samples[0], layout, level, depth));
    write_bands(samples, layout, parent, header);
    if (!decoded.empty()) synthesize_texels(workspace_, layout, header, decoded);

    Bytes payload;
    write_header(header, layout, payload);
    header.has_stream() ? stream_.finish(payload) : stream_.clear();
    return payload;
  }

 private:
  PlanePointers load_samples(ImageView source, const PlaneCoding& coding) {
    PlanePointers samples = {};
    for (uint32_t plane = 0; plane < coding.planes; ++plane) {
      if (samples_[plane].data() == nullptr) samples_[plane] = make_values(0);
      samples[plane] = samples_[plane].data();
    }
    texels_to_samples(source, coding, samples);
    return samples;
  }

  // The colour samples of a tile that codes nothing.
  PlanePointers upsample(const TileLayout& layout, Depth depth, const ParentTile& parent) {
    Header unchanged = {{depth}};
    write_bands({}, layout, parent, unchanged);
    return synthesize_samples(workspace_, layout, unchanged.planes);
  }

  // Codes alpha alone, again and again, until its clear and solid texels come out exact.
  bool settle_alpha(ImageView source, const TileLayout& layout, const ParentTile& parent,
                    Header header) {
    const PlanePointers alpha = {nullptr, nullptr, nullptr, samples_[kAlphaPlane].data()};
    for (int round = 0; round < kAlphaRounds; ++round) {
      write_bands(alpha, layout, parent, header);
      stream_.clear();
      const int16_t* decoded = synthesize_samples(workspace_, layout, header.planes)[kAlphaPlane];
      if (push_alpha_ends(source, decoded, round, alpha[kAlphaPlane], header.steps[kAlphaPlane]))
        return true;
    }
    return false;
  }

  void write_gains(const TileLayout& layout, const Gains& gains) {
    gain_contexts(layout, batch_);
    entropy::Pair* change = batch_.pairs.data();
    for (uint32_t y = 0; y < layout.cell_rows(); ++y) {
      const auto rise = [&](uint32_t x) {
        return static_cast<int16_t>(gains[y][x] - (y == 0 ? kUnitGain : gains[y - 1][x]));
      };
      for (uint32_t x = 0; x < layout.cell_columns(); x += 2) *change++ = {rise(x), rise(x + 1)};
    }
    write_batch();
    observe(kSets);
    workspace_.gains.set(gains);
  }

  // Fills in the header's modes. A plane with no samples is left empty.
  void write_bands(const PlanePointers& samples, const TileLayout& layout, const ParentTile& parent,
                   Header& header) {
    workspace_.prepare(layout, header.planes);
    haar_.analyze(samples, layout, header, parent);
    for (uint32_t index = 0; index < layout.bands(); ++index) {
      const Band band = layout.band(index);
      if (band.orientation == kHL) synthesize_means(workspace_, layout, header, parent, band.level);
      for (uint32_t plane = 0; plane < header.planes; ++plane) {
        if (samples[plane] != nullptr)
          header.modes[plane][index] = write_band(layout, header, {plane, index});
      }
    }
  }

  // Returns the band's mode.
  uint8_t write_band(const TileLayout& layout, const Header& header, BandId id) {
    const Band band = layout.band(id.band);
    const Steps steps = header.steps_by_gain(id.plane, band);
    const QuantisedBand quantised =
        quantiser_.quantise(haar_.residual(workspace_, id.plane, band), band, steps,
                            workspace_.gains, deadzone_for(settings_, header, layout, id));
    const uint8_t mode = choose_mode(band, quantised);
    if (mode == kEmptyMode) return mode;

    BandWalker walker(workspace_, layout, id);
    if (has_flags(band, mode)) {
      walker.flag_contexts(mode, batch_);
      flags_to_symbols(band, quantised.flags, batch_);
      write_batch();
      observe(kSets);
    }
    walker.set_flags(has_flags(band, mode) ? quantised.flags : walker.all_flags());
    for (uint32_t pass = 0; pass < kBlockHeight; ++pass) {
      const uint32_t set = set_of(layout, id.plane, band, mode, pass);
      walker.begin_pass(pass, &trained_sets()[set * kSetSize], batch_);
      walker.gather_pairs(quantised.values, batch_);
      write_batch();
      if (observer_) {
        // A set that maps each entry to itself turns contexts into entries.
        alignas(16) std::array<uint8_t, kSetSize> entries;
        std::iota(entries.begin(), entries.end(), 0);
        walker.begin_pass(pass, entries.data(), batch_);
        observe(set);
      }
      walker.commit_pass(batch_, steps);
    }
    return mode;
  }

  void write_batch() { stream_.put(batch_.contexts.data(), batch_.pairs.data(), batch_.count); }

  void observe(uint32_t set) const {
    for (size_t index = 0; observer_ && index < batch_.count; ++index) {
      observer_(set * kSetSize + batch_.contexts[index], batch_.pairs[index]);
    }
  }

  Batch batch_;
  EncodeSettings settings_;
  PairObserver observer_;
  Workspace workspace_;
  std::array<PaddedArray<int16_t>, kMaxPlanes> samples_;
  HaarBands haar_;
  Quantiser quantiser_;
  entropy::Encoder stream_{encode_tables()};
};

}  // namespace

std::unique_ptr<TileEncoder> make_encoder(const EncodeSettings& settings) {
  return make_observed_encoder(settings, nullptr);
}

std::unique_ptr<TileEncoder> make_observed_encoder(const EncodeSettings& settings,
                                                   PairObserver observer) {
  return std::make_unique<WaveletEncoder>(settings, std::move(observer));
}

}  // namespace mipstream::wavelet
