// The reference decoder. It follows proto/wavelet.md line by line, and judges the other decoders.
#include <cstdlib>
#include <vector>

#include "common/entropy/decoder.h"
#include "common/wavelet/decoder.h"
#include "common/wavelet/model.h"

namespace mipstream::wavelet {
namespace {

// All arithmetic wraps to 16 bits, so that every stream has one meaning.
int wrap(int value) { return static_cast<int16_t>(value); }

int average(int a, int b) { return (a + b + 1) >> 1; }

struct Grid {
  Grid() = default;
  Grid(uint32_t columns, uint32_t rows)
      : width(columns), height(rows), values(size_t{columns} * rows) {}

  int& at(int x, int y) { return values[y * width + x]; }
  int or_zero(int x, int y) const {
    return x < 0 || y < 0 || x >= width || y >= height ? 0 : values[y * width + x];
  }
  int clamped(int x, int y) const {
    return or_zero(std::clamp(x, 0, width - 1), std::clamp(y, 0, height - 1));
  }

  int width = 0;
  int height = 0;
  std::vector<int> values;
};

struct DecodedBand {
  Grid flags;       // of each block
  Grid activities;  // of each pair
  Grid values;
};

struct Position {
  int x;
  int y;
};

class BandReader {
 public:
  BandReader(const TileLayout& layout, const Header& header) : layout_(layout), header_(header) {}

  Status read_all(ByteSpan bytes) {
    if (!header_.has_stream()) return {};
    MIPSTREAM_ASSIGN(stream_, entropy::open_stream(bytes));
    if (header_.has_gains) read_gains();
    for (uint32_t band = 0; band < layout_.bands(); ++band) {
      for (uint32_t plane = 0; plane < header_.planes; ++plane) {
        if (header_.modes[plane][band] != kEmptyMode) read_band({plane, band});
      }
    }
    return entropy::close_stream(stream_);
  }

  const Grid& values(uint32_t plane, uint32_t level, Orientation orientation) const {
    return bands_[plane][layout_.index(level, orientation)].values;
  }

 private:
  const DecodedBand& decoded(BandId id) const { return bands_[id.plane][id.band]; }

  std::vector<entropy::Pair> read_batch(const Bytes& tables) {
    std::vector<entropy::Pair> pairs(tables.size());
    entropy::decode_scalar(stream_, decode_tables(), tables.data(), tables.size(), pairs.data());
    return pairs;
  }

  void read_gains() {
    const int pairs_wide = static_cast<int>(layout_.cell_columns() + 1) / 2;
    gains_ = Grid(2 * pairs_wide, layout_.cell_rows());
    const std::vector<entropy::Pair> changes =
        read_batch(Bytes(gains_.values.size() / 2, kGainTable));
    for (int y = 0; y < gains_.height; ++y) {
      for (int x = 0; x < gains_.width; ++x) {
        const auto [even, odd] = changes[y * pairs_wide + x / 2];
        gains_.at(x, y) =
            ((y == 0 ? kUnitGain : gains_.at(x, y - 1)) + (x % 2 == 0 ? even : odd)) & 7;
      }
    }
  }

  Grid read_flags(const Band& band, uint8_t mode, const Relatives& relatives) {
    Grid flags(band.block_columns(), band.block_rows());
    std::ranges::fill(flags.values, 1);
    if (!has_flags(band, mode)) return flags;

    constexpr int kGroup = kFlagsPerSymbol;
    Bytes tables;
    for (int y = 0; y < flags.height; y += kGroup) {
      for (int x = 0; x < flags.width; ++x) {
        uint32_t guide = relatives.flag_guide ? 0 : kNoFlagGuide;
        for (int row = y; relatives.flag_guide && row < y + kGroup; ++row) {
          guide += decoded(*relatives.flag_guide).flags.or_zero(x, row);
        }
        tables.push_back(flag_table(mode, guide));
      }
    }
    const std::vector<entropy::Pair> symbols = read_batch(tables);
    for (int y = 0; y < flags.height; ++y) {
      for (int x = 0; x < flags.width; ++x)
        flags.at(x, y) = symbols[y / kGroup * flags.width + x].first >> y % kGroup & 1;
    }
    return flags;
  }

  int mix(BandId id, const Relatives& relatives, uint32_t pass, Position pair) const {
    const auto [x, y] = pair;
    int prior = 0;
    if (relatives.wide) {
      const Grid& wide = decoded(*relatives.wide).activities;
      const int column = relatives.wide_is_coarser ? x / 2 : x;
      const int row = relatives.wide_is_coarser ? y / 2 : y;
      const int around =
          average(average(wide.or_zero(column, row - 1), wide.or_zero(column, row + 1)),
                  average(wide.or_zero(column - 1, row), wide.or_zero(column + 1, row)));
      prior = average(wide.or_zero(column, row), around);
      if (id.plane > 0) prior = average(prior, 0);
    }
    if (relatives.sibling)
      prior = average(prior, decoded(*relatives.sibling).activities.or_zero(x, y));
    if (pass == 0) return prior;

    const Grid& own = decoded(id).activities;
    const int above = pass == 1 ? y - 2 : y - 1;
    const int below = pass == 1 ? y + 2 : y + 1;
    const int upright = average(own.or_zero(x, above), own.or_zero(x, below));
    const int slanted = average(average(own.or_zero(x - 1, above), own.or_zero(x + 1, above)),
                                average(own.or_zero(x - 1, below), own.or_zero(x + 1, below)));
    const int distant = average(slanted, prior);
    return average(pass == 1 ? average(upright, average(upright, distant)) : upright, distant);
  }

  void read_band(BandId id) {
    const Band band = layout_.band(id.band);
    const uint8_t mode = header_.modes[id.plane][id.band];
    const Steps steps = header_.steps_by_gain(id.plane, band);
    const Relatives relatives = relatives_of(layout_, id);
    DecodedBand& out = bands_[id.plane][id.band];
    out.flags = read_flags(band, mode, relatives);
    out.activities = Grid(band.pairs_wide(), band.height);
    out.values = Grid(2 * band.pairs_wide(), band.height);

    for (uint32_t pass = 0; pass < kBlockHeight; ++pass) {
      const auto set =
          trained_sets().subspan(set_of(layout_, id.plane, band, mode, pass) * kSetSize);
      std::vector<Position> positions;
      Bytes tables;
      for (int y = kPassRows[pass]; y < out.activities.height; y += kBlockHeight) {
        for (int x = 0; x < out.activities.width; ++x) {
          if (out.flags.at(x / kBlockPairs, y / kBlockHeight) == 0) continue;
          const int mixed = mix(id, relatives, pass, {x, y});
          positions.push_back({x, y});
          tables.push_back(set[mixed < 64 ? mixed / 4 : 16 + mixed / 16]);
        }
      }
      const std::vector<entropy::Pair> pairs = read_batch(tables);
      for (size_t index = 0; index < pairs.size(); ++index) {
        const auto [x, y] = positions[index];
        const auto [first, second] = pairs[index];
        const int size = std::min(std::abs(first) + std::abs(second), 127);
        out.activities.at(x, y) = size < 16 ? kSmallActivity[size] : kLargeActivity[size / 8];
        const int64_t step =
            steps[gains_.or_zero(2 * x << band.level >> kCellShift, y << band.level >> kCellShift)];
        out.values.at(2 * x, y) = static_cast<int16_t>(first * step);
        out.values.at(2 * x + 1, y) = static_cast<int16_t>(second * step);
      }
    }
  }

  const TileLayout& layout_;
  const Header& header_;
  entropy::Stream stream_;
  Grid gains_;
  std::array<std::array<DecodedBand, kMaxBands>, kMaxPlanes> bands_;
};

// Two values from their floored mean and their difference.
std::array<int, 2> split(int mean, int difference) {
  const int second = wrap(mean - (difference >> 1));
  return {wrap(second + difference), second};
}

// One level of the inverse 2/6 wavelet.
Grid synthesize(const Grid& low, const Grid& hl, const Grid& lh, const Grid& hh, uint32_t width,
                uint32_t height) {
  Grid out(width, height);
  for (int y = 0; y < low.height; ++y) {
    for (int x = 0; x < low.width; ++x) {
      const auto mean = [&](int dx, int dy) { return low.clamped(x + dx, y + dy); };
      const int across = wrap(hl.or_zero(x, y) + (wrap(mean(-1, 0) - mean(1, 0) + 2) >> 2));
      const int down = wrap(lh.or_zero(x, y) + (wrap(mean(0, -1) - mean(0, 1) + 2) >> 2));
      const int twist = wrap(mean(-1, -1) - mean(1, -1) - mean(-1, 1) + mean(1, 1)) >> 2;
      const int slopes =
          lh.or_zero(x - 1, y) - lh.or_zero(x + 1, y) + hl.or_zero(x, y - 1) - hl.or_zero(x, y + 1);
      const int diagonal = wrap(hh.or_zero(x, y) + (wrap(slopes + twist + 2) >> 2));

      const auto row_means = split(mean(0, 0), down);
      const auto row_differences = split(across, diagonal);
      for (int row = 0; row < 2 && 2 * y + row < out.height; ++row) {
        const auto values = split(row_means[row], row_differences[row]);
        out.at(2 * x, 2 * y + row) = values[0];
        if (2 * x + 1 < out.width) out.at(2 * x + 1, 2 * y + row) = values[1];
      }
    }
  }
  return out;
}

using Samples = std::array<int, kMaxPlanes>;

int third(int value) { return value * 21846 >> 16; }

int to_sample(int channel, Depth depth, bool exact) {
  if (exact) return wrap(channel);
  if (depth == Depth::kUnorm8) return 8 * channel + 4;
  if (depth == Depth::kUnorm16) return channel >> 4;
  return (std::clamp(wrap(channel), 0, 8 * kMaxHalfSample) + 4) >> 3;
}

int to_channel(int sample, Depth depth, bool exact) {
  if (depth == Depth::kUnorm8) return std::clamp(exact ? sample : sample >> 3, 0, 255);
  if (exact) return sample & 0xFFFF;
  if (depth == Depth::kHalf) return 8 * std::clamp(sample, 0, kMaxHalfSample);
  const int clamped = std::clamp(sample, 0, kMaxUnormSample);
  return clamped << 4 | clamped >> 8;
}

Samples to_planes(const uint8_t* texel, const PlaneCoding& coding) {
  Samples samples;
  for (uint32_t index = 0; index < kMaxPlanes; ++index) {
    const int channel =
        coding.depth == Depth::kUnorm8 ? texel[index] : load_le<uint16_t>(texel + 2 * index);
    samples[index] = to_sample(channel, coding.depth, coding.exact(index));
  }
  const auto [red, green, blue, alpha] = samples;
  if (coding.transform == ColorTransform::kNone) return samples;
  if (coding.transform == ColorTransform::kReversible) {
    const int magenta = wrap(blue + (wrap(red - blue) >> 1));
    return {wrap(magenta + (wrap(green - magenta) >> 1)), wrap(red - blue), wrap(green - magenta),
            alpha};
  }
  return {third(red + green + blue + 1), (red - blue) >> 1,
          third(((2 * green - red - blue) >> 1) + 1), alpha};
}

void to_texel(Samples samples, const PlaneCoding& coding, uint8_t* texel) {
  const auto [luma, orange, greenness, alpha] = samples;
  if (coding.transform == ColorTransform::kReversible) {
    const auto [green, magenta] = split(luma, greenness);
    const auto [red, blue] = split(magenta, orange);
    samples = {red, green, blue, alpha};
  } else if (coding.transform == ColorTransform::kOrthogonal) {
    samples = {wrap(luma - greenness + orange), wrap(luma + 2 * greenness),
               wrap(luma - greenness - orange), alpha};
  } else if (coding.planes == 1) {
    samples = {luma, luma, luma};
  }
  for (uint32_t index = 0; index < kMaxPlanes; ++index) {
    // A missing plane's samples are 0, which is a channel of 0.
    const int channel = index == kAlphaPlane && coding.planes < 4
                            ? opaque(coding.depth)
                            : to_channel(samples[index], coding.depth, coding.exact(index));
    if (coding.depth == Depth::kUnorm8) {
      texel[index] = channel;
    } else {
      store_le<uint16_t>(texel + 2 * index, channel);
    }
  }
}

void add_parent(const ParentTile& parent, const PlaneCoding& coding, uint32_t plane, Grid& low) {
  const ImageView& texels = parent.texels;
  const auto flat = std::bit_cast<std::array<uint8_t, 8>>(flat_parent(coding.depth));
  for (int y = 0; y < low.height; ++y) {
    for (int x = 0; x < low.width; ++x) {
      const uint8_t* texel =
          texels.empty() ? flat.data()
                         : texels.row(std::min(parent.y + y, texels.height - 1)) +
                               texel_bytes(coding.depth) * std::min(parent.x + x, texels.width - 1);
      low.at(x, y) = wrap(low.at(x, y) + to_planes(texel, coding)[plane]);
    }
  }
}

class ScalarDecoder final : public TileDecoder {
  Status decode(ByteSpan payload, const ParentTile& parent, MutableImageView out) override {
    MIPSTREAM_ASSIGN(const Depth depth, tile_depth(out, parent));
    const TileLayout layout(out.width, out.height, !parent.texels.empty());
    MIPSTREAM_ASSIGN(const Header header, read_header(payload, layout, depth));
    BandReader bands(layout, header);
    MIPSTREAM_TRY(bands.read_all(payload));

    std::array<Grid, kMaxPlanes> planes;
    for (uint32_t plane = 0; plane < header.planes; ++plane) {
      Grid low(layout.width_at(layout.levels), layout.height_at(layout.levels));
      for (int y = 0; y < low.height; ++y) {
        for (int x = 0; x < low.width; ++x)
          low.at(x, y) = bands.values(plane, layout.levels, kLL).or_zero(x, y);
      }
      for (uint32_t level = layout.levels; level >= 1; --level) {
        if (level == 1) add_parent(parent, header, plane, low);
        low = synthesize(low, bands.values(plane, level, kHL), bands.values(plane, level, kLH),
                         bands.values(plane, level, kHH), layout.width_at(level - 1),
                         layout.height_at(level - 1));
      }
      planes[plane] = std::move(low);
    }

    for (int y = 0; y < planes[0].height; ++y) {
      for (int x = 0; x < planes[0].width; ++x) {
        Samples samples;
        for (uint32_t plane = 0; plane < kMaxPlanes; ++plane)
          samples[plane] = planes[plane].or_zero(x, y);
        to_texel(samples, header, out.row(y) + texel_bytes(depth) * x);
      }
    }
    return {};
  }
};

}  // namespace

std::unique_ptr<TileDecoder> make_scalar_decoder() { return std::make_unique<ScalarDecoder>(); }

}  // namespace mipstream::wavelet
