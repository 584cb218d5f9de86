// Fits a line in colour space to a block's texels.

struct Color {
  Lane at[4];
};

struct PerTexel {
  Lane at[16];
};

// The texels and channels that one line serves.
struct Subset {
  bool whole;    // all 16 texels, which saves the masks and the divisions
  Lane members;  // a bit for each texel
  Lane count;
  int first_channel;
  int end_channel;
  int index_bits;
};

// In sixteenths of a level, and not yet clamped.
struct Line {
  Color low;
  Color high;
};

struct Range {
  Lane low;
  Lane high;
};

KERNEL Color no_color() {
  Color color = {{Lane(0), Lane(0), Lane(0), Lane(0)}};
  return color;
}

KERNEL Subset whole_block(int first_channel, int end_channel, int index_bits) {
  Subset subset = {true, Lane(0), Lane(16), first_channel, end_channel, index_bits};
  return subset;
}

KERNEL Lane clamp_to(Lane value, int low, int high) {
  return min(max(value, Lane(low)), Lane(high));
}

KERNEL Lane if_member(IN(Subset) subset, int i, Lane value, Lane otherwise) {
  if (subset.whole) return value;
  return pick(((subset.members >> i) & 1) == 1, value, otherwise);
}

// In 128ths.
KERNEL Lane mean_of(IN(Subset) subset, Lane sum) {
  if (subset.whole) return sum * 8;
  return mul_div(sum, Lane(128), subset.count);
}

KERNEL Color mean_color(IN(Texels) texels, IN(Subset) subset) {
  Color mean = no_color();
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    Lane sum = Lane(0);
    UNROLL for (int i = 0; i < 16; ++i) sum =
        sum + if_member(subset, i, texel(texels, i, c), Lane(0));
    mean.at[c] = mean_of(subset, sum);
  }
  return mean;
}

KERNEL PerTexel channel_of(IN(Texels) texels, int channel) {
  PerTexel values;
  UNROLL for (int i = 0; i < 16; ++i) values.at[i] = texel(texels, i, channel);
  return values;
}

KERNEL Range range_of(IN(PerTexel) values, IN(Subset) subset) {
  Range range = {if_member(subset, 0, values.at[0], Lane(32767)),
                 if_member(subset, 0, values.at[0], Lane(-32767))};
  UNROLL for (int i = 1; i < 16; ++i) {
    range.low = min(range.low, if_member(subset, i, values.at[i], Lane(32767)));
    range.high = max(range.high, if_member(subset, i, values.at[i], Lane(-32767)));
  }
  return range;
}

// Scaled so that the largest channel is about 31: a texel's dot product with it fits a lane.
KERNEL Color direction_of(IN(Color) vector, IN(Subset) subset) {
  Lane largest = Lane(32);
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    largest = max(largest, abs(vector.at[c]));
  }
  const Lane gain = divide(31 << 15, largest);
  Color direction = no_color();
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    direction.at[c] = mul_q15(vector.at[c], gain);
  }
  return direction;
}

KERNEL PerTexel project(IN(Texels) texels, IN(Subset) subset, IN(Color) direction) {
  PerTexel positions;
  UNROLL for (int i = 0; i < 16; ++i) {
    Lane sum = Lane(0);
    UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
      sum = sum + texel(texels, i, c) * direction.at[c];
    }
    positions.at[i] = sum;
  }
  return positions;
}

// A step is an index less half of the index count, which keeps sums of products within a lane.
// Spreads the steps over `range`, widened to `least_length` (31 or more). Other texels get step 0.
KERNEL PerTexel steps_within(IN(PerTexel) positions, IN(Subset) subset, IN(Range) range,
                             int least_length) {
  const int spare_bits = 4 - subset.index_bits;
  const Lane extent = range.high - range.low;
  const Lane middle = range.low + (extent >> 1);
  const Lane gain =
      divide(((1 << subset.index_bits) - 1) << (16 + spare_bits), max(extent, Lane(least_length)));
  PerTexel steps;
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane step = mul_high(positions.at[i] - middle, gain) >> spare_bits;
    steps.at[i] = if_member(subset, i, step, Lane(0));
  }
  return steps;
}

KERNEL Lane sum_of(IN(PerTexel) values) {
  Lane sum = values.at[0];
  UNROLL for (int i = 1; i < 16; ++i) sum = sum + values.at[i];
  return sum;
}

// Of each channel with the steps, summed over the texels.
KERNEL Color covariance(IN(Texels) texels, IN(Subset) subset, IN(Color) mean, IN(PerTexel) steps) {
  const Lane step_sum = sum_of(steps);
  Color result = no_color();
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    Lane sum = Lane(0);
    UNROLL for (int i = 0; i < 16; ++i) sum = sum + texel(texels, i, c) * steps.at[i];
    result.at[c] = sum - mul_q15(mean.at[c], step_sum * 256);
  }
  return result;
}

// Steps along the principal axis, which one power iteration from the widest channel finds well
// enough: fit_line() is then a second.
KERNEL PerTexel principal_steps(IN(Texels) texels, IN(Subset) subset, IN(Color) mean,
                                int least_length) {
  PerTexel seed = channel_of(texels, subset.first_channel);
  Range widest = range_of(seed, subset);
  UNROLL for (int c = subset.first_channel + 1; c < subset.end_channel; ++c) {
    const Range range = range_of(channel_of(texels, c), subset);
    const Mask wider = range.high - range.low > widest.high - widest.low;
    widest.low = pick(wider, range.low, widest.low);
    widest.high = pick(wider, range.high, widest.high);
    UNROLL for (int i = 0; i < 16; ++i) seed.at[i] = pick(wider, texel(texels, i, c), seed.at[i]);
  }
  UNROLL for (int i = 0; i < 16; ++i) seed.at[i] = seed.at[i] << 5;
  widest.low = widest.low << 5;
  widest.high = widest.high << 5;

  const Color axis = covariance(texels, subset, mean, steps_within(seed, subset, widest, 32));
  const PerTexel positions = project(texels, subset, direction_of(axis, subset));
  return steps_within(positions, subset, range_of(positions, subset), least_length);
}

// The least-squares line for the given steps.
KERNEL Line fit_line(IN(Texels) texels, IN(Subset) subset, IN(Color) mean, IN(PerTexel) steps) {
  // Narrower indices are scaled up to four bits, which keeps the precision the same.
  const int scale = 1 << (4 - subset.index_bits);
  const int last = ((1 << subset.index_bits) - 1) * scale;
  const Lane step_sum = sum_of(steps);
  const Lane mean_step = mean_of(subset, step_sum);
  Lane squares = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) squares = squares + steps.at[i] * steps.at[i];
  const Lane variance = max(
      squares * (4 * scale) - mul_q15(mean_step * 16, step_sum * (64 * scale)), Lane(4 * scale));
  // Where the mean lies between the ends, in 2^-14.
  const Lane centre = mul_q15((mean_step * scale + 1024) * 16, Lane((1 << 18) / last));

  const Color slope = covariance(texels, subset, mean, steps);
  Line line = {no_color(), no_color()};
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    const Lane span = clamp_to(mul_div(slope.at[c], Lane(64 * last), variance), -8191, 8191);
    line.low.at[c] = (mean.at[c] >> 3) - mul_q15(span * 2, centre);
    line.high.at[c] = line.low.at[c] + span;
  }
  return line;
}

// A faint block keeps to the middle indices, where two odd endpoints can meet any level.
const int kLeastLength = 128;

struct BrightnessFit {
  PerTexel steps;
  Line line;
  Lane contrast;  // the spread of the sum of the channels
  Lane miss;      // the spreads of red's and blue's residuals, added
};

// Sixteen steps from brightness alone, which is enough for most blocks of a photograph and saves
// the search for an axis.
KERNEL BrightnessFit fit_to_brightness(IN(Texels) texels) {
  const Subset rgb = whole_block(0, 3, 4);
  PerTexel brightness;
  UNROLL for (int i = 0; i < 16; ++i) {
    brightness.at[i] = (texel(texels, i, 0) + texel(texels, i, 1) + texel(texels, i, 2)) << 4;
  }
  const Range extremes = range_of(brightness, rgb);
  const PerTexel steps = steps_within(brightness, rgb, extremes, kLeastLength / 2);
  const Line line = fit_line(texels, rgb, mean_color(texels, rgb), steps);

  // The line follows the sum of the channels, so what it misses shows in any two of them.
  Lane miss = Lane(0);
  UNROLL for (int c = 0; c < 3; c += 2) {
    const Lane slope = mul_q15(line.high.at[c] - line.low.at[c], Lane(32768 * 8 / 15));
    PerTexel residual;
    UNROLL for (int i = 0; i < 16; ++i) {
      residual.at[i] = texel(texels, i, c) - mul_q15(steps.at[i] << 8, slope);
    }
    const Range range = range_of(residual, rgb);
    miss = miss + range.high - range.low;
  }
  BrightnessFit fit = {steps, line, (extremes.high - extremes.low) >> 4, miss};
  return fit;
}
