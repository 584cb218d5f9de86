// Chooses a block's mode. The fast effort is first_attempt(), and encode_hard() for the few blocks
// that need it. The fine one is encode_fine().

// A faint block keeps to the middle indices, where two odd endpoints can meet any level.
const int kLeastLength = 128;
// The spread of red's and blue's residuals above which a block is hard. Lower buys quality with
// time: at 28, one block in fifteen of a photograph is.
const int kMostMiss = 28;

struct Candidate {
  Block block;
  Lane error;
};

KERNEL void keep_where(INOUT(Candidate) best, Mask wanted, IN(Block) block, Lane error) {
  UNROLL for (int i = 0; i < 8; ++i) {
    best.block.words[i] = pick(wanted, block.words[i], best.block.words[i]);
  }
  best.error = pick(wanted, error, best.error);
}

KERNEL void keep_better(INOUT(Candidate) best, IN(Candidate) other) {
  keep_where(best, best.error > other.error, other.block, other.error);
}

// Mode 6 shares each p-bit between colour and alpha. Alpha decides it, and so stays exact.
KERNEL Endpoints round_with_alpha(IN(Line) line, Lane alpha) {
  Endpoints ends = round_line(line, whole_block(0, 3, 4), 8, true, alpha & 1, alpha & 1);
  ends.low.at[3] = alpha;
  ends.high.at[3] = alpha;
  return ends;
}

// Mode 4 or 5. Alpha's ends are its extremes, so 0 and 255 stay exact.
KERNEL Candidate separate_alpha(IN(Texels) texels, IN(Range) alpha_range, int mode,
                                int color_index_bits, int alpha_index_bits) {
  const Subset rgb = whole_block(0, 3, color_index_bits);
  const int bits = mode == 4 ? 5 : 7;
  const Fit color = fit_to(
      texels, rgb, round_line(principal_line(texels, rgb), rgb, bits, false, Lane(0), Lane(0)));
  Endpoints ends = {no_color(), no_color(), bits + 1};
  ends.low.at[3] = nearest_code(alpha_range.low * 16, ends.bits, false, Lane(0));
  ends.high.at[3] = nearest_code(alpha_range.high * 16, ends.bits, false, Lane(0));
  const Fit alpha = fit_to(texels, whole_block(3, 4, alpha_index_bits), ends);
  Candidate candidate = {
      pack_separate_alpha(mode, color, color_index_bits, alpha, alpha_index_bits),
      add_capped(color.error, alpha.error)};
  return candidate;
}

// Mode 6 with alpha on the line. It is ruled out where it would move an alpha of 0 or 255.
KERNEL Candidate joint_alpha(IN(Texels) texels, IN(Range) alpha_range) {
  const Subset rgba = whole_block(0, 4, 4);
  const Line line = principal_line(texels, rgba);
  const Mask rising = line.high.at[3] > line.low.at[3];
  const Lane low_alpha = pick(rising, alpha_range.low, alpha_range.high);
  const Lane high_alpha = pick(rising, alpha_range.high, alpha_range.low);
  Endpoints ends = round_line(line, whole_block(0, 3, 4), 8, true, low_alpha & 1, high_alpha & 1);
  ends.low.at[3] = low_alpha;
  ends.high.at[3] = high_alpha;
  const Fit fit = fit_to(texels, rgba, ends);

  Lane moved = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane alpha = texel(texels, i, 3);
    const Lane change = decoded(ends, 3, fit.steps.at[i], 4) ^ alpha;
    moved = moved | pick(abs(alpha * 2 - 255) == 255, change, Lane(0));
  }
  Candidate candidate = {pack_one_line(ends, fit.steps), pick(moved > 0, Lane(32767), fit.error)};
  return candidate;
}

OUTLINED Candidate with_alpha(IN(Texels) texels, IN(Range) alpha_range) {
  Candidate best = separate_alpha(texels, alpha_range, 5, 2, 2);
  keep_better(best, joint_alpha(texels, alpha_range));
  return best;
}

// The partition whose two subsets differ most in the mean of `values`, which lie within ±255.
OUTLINED Partition best_partition(IN(PerTexel) values, bool thorough) {
  const Lane mean = sum_of(values) >> 2;
  PerTexel centred;
  UNROLL for (int i = 0; i < 16; ++i) centred.at[i] = values.at[i] * 4 - mean;

  // 2^15 * sqrt(15 / (n * (16 - n))) for a subset of n texels.
  const int balance[16] = {0,     32767, 23984, 20322, 18318, 17113, 16384, 15989,
                           15864, 15989, 16384, 17113, 18318, 20322, 23984, 32767};
  Lane best_score = Lane(-1);
  Lane members = Lane(0);
  Lane facts = Lane(0);
  UNROLL_ON_CPU for (int number = 0; number < 64; ++number) {
    // The later ones, mostly stripes and chequers, seldom win.
    if (number == 32 && !thorough) break;
    Lane sum = Lane(0);
    int count = 0;
    UNROLL for (int i = 0; i < 16; ++i) {
      const int member = kTwoSubsets[number] >> i & 1;
      if (member == 1) sum = sum + centred.at[i];
      count += member;
    }
    const Lane score = mul_q15(abs(sum), Lane(balance[count]));
    const Mask better = score > best_score;
    best_score = max(score, best_score);
    members = pick(better, Lane(kTwoSubsets[number]), members);
    facts = pick(better, Lane(number | count << 6 | kSecondAnchors[number] << 10), facts);
  }
  Partition split = {facts & 63, members, (facts >> 6) & 15, facts >> 10};
  return split;
}

// Red less blue: of the simple features, the one that tells two colours apart most often.
KERNEL PerTexel warmth(IN(Texels) texels) {
  PerTexel values;
  UNROLL for (int i = 0; i < 16; ++i) values.at[i] = texel(texels, i, 0) - texel(texels, i, 2);
  return values;
}

KERNEL Subset side_of(IN(Partition) split, int side, int index_bits) {
  Subset subset = {false,
                   side == 0 ? split.members ^ -1 : split.members,
                   side == 0 ? 16 - split.count : split.count,
                   0,
                   3,
                   index_bits};
  return subset;
}

struct Attempt {
  Block block;
  Mask is_hard;  // encode_hard() is to replace the block
};

// Mode 6 with indices from brightness alone, which is enough for most blocks of a
// photograph and saves the search for an axis.
KERNEL Attempt first_attempt(IN(Texels) texels) {
  const Subset rgb = whole_block(0, 3, 4);
  PerTexel brightness;
  UNROLL for (int i = 0; i < 16; ++i) {
    brightness.at[i] = (texel(texels, i, 0) + texel(texels, i, 1) + texel(texels, i, 2)) << 4;
  }
  const PerTexel steps = steps_within(brightness, rgb, range_of(brightness, rgb), kLeastLength / 2);
  const Line line = fit_line(texels, rgb, mean_color(texels, rgb), steps);
  const Range alpha = range_of(channel_of(texels, 3), rgb);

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
  Attempt attempt = {pack_one_line(round_with_alpha(line, alpha.low), steps),
                     miss + (alpha.high - alpha.low) * 64 > kMostMiss};
  return attempt;
}

// Mode 1 where opaque, without a comparison: it is nearly always better for such a block.
KERNEL Block encode_hard(IN(Texels) texels) {
  const Range alpha = range_of(channel_of(texels, 3), whole_block(3, 4, 2));
  Candidate result = {block_of_mode(1), Lane(0)};
  if (any_lane(alpha.low == 255)) {
    const Partition split = best_partition(warmth(texels), false);
    TwoLines lines = no_lines(7);
    ROLLED for (int side = 0; side < 2; ++side) {
      const Subset subset = side_of(split, side, 3);
      const Color mean = mean_color(texels, subset);
      const PerTexel steps = principal_steps(texels, subset, mean, 31);
      const Line line = fit_line(texels, subset, mean, steps);
      add_line(lines, round_line(line, subset, 7, true, Lane(0), Lane(0)), steps);
    }
    result.block = pack_two_lines(1, split, lines);
  }
  if (any_lane(255 > alpha.low)) {
    keep_where(result, 255 > alpha.low, with_alpha(texels, alpha).block, Lane(0));
  }
  return result.block;
}

// Mode 1 has one p-bit for a line, and mode 3 one for each end.
KERNEL Candidate two_lines(IN(Texels) texels, int mode, IN(Partition) split) {
  const int bits = mode == 1 ? 7 : 8;
  TwoLines lines = no_lines(bits);
  Lane error = Lane(0);
  ROLLED for (int side = 0; side < 2; ++side) {
    const Subset subset = side_of(split, side, mode == 1 ? 3 : 2);
    const Line line = principal_line(texels, subset);
    const Lane low_odd = odd_advantage(line.low, subset, bits);
    const Lane high_odd = odd_advantage(line.high, subset, bits);
    const Lane low_parity = one_if_positive(mode == 1 ? low_odd + high_odd : low_odd);
    const Lane high_parity = mode == 1 ? low_parity : one_if_positive(high_odd);
    const Fit fit =
        fit_to(texels, subset, round_line(line, subset, bits, true, low_parity, high_parity));
    add_line(lines, fit.ends, fit.steps);
    error = add_capped(error, fit.error);
  }
  Candidate candidate = {pack_two_lines(mode, split, lines), error};
  return candidate;
}

// A second line helps along the first, at a strong edge, or across it, where colours differ. So
// the features are what the first line misses in red and blue, the place on it, and warmth.
KERNEL PerTexel split_feature(IN(Texels) texels, IN(Fit) one_line, int number) {
  if (number == 3) return warmth(texels);
  PerTexel feature = one_line.steps;
  UNROLL for (int c = 0; c < 3; c += 2) {
    if (number != c) continue;
    UNROLL for (int i = 0; i < 16; ++i) {
      feature.at[i] = texel(texels, i, c) - decoded(one_line.ends, c, one_line.steps.at[i], 4);
    }
  }
  return feature;
}

KERNEL Candidate best_of_two_lines(IN(Texels) texels, IN(Fit) one_line) {
  Candidate best = {block_of_mode(1), Lane(32767)};
  Partition chosen = {Lane(0), Lane(kTwoSubsets[0]), Lane(8), Lane(kSecondAnchors[0])};
  ROLLED for (int feature = 0; feature < 4; ++feature) {
    const Partition split = best_partition(split_feature(texels, one_line, feature), true);
    const Candidate other = two_lines(texels, 1, split);
    const Mask better = best.error > other.error;
    keep_better(best, other);
    chosen.number = pick(better, split.number, chosen.number);
    chosen.members = pick(better, split.members, chosen.members);
    chosen.count = pick(better, split.count, chosen.count);
    chosen.anchor = pick(better, split.anchor, chosen.anchor);
  }
  keep_better(best, two_lines(texels, 3, chosen));
  return best;
}

KERNEL Block encode_fine(IN(Texels) texels) {
  const Subset rgb = whole_block(0, 3, 4);
  const Color mean = mean_color(texels, rgb);
  const Line line = fit_line(texels, rgb, mean, principal_steps(texels, rgb, mean, kLeastLength));
  const Range alpha = range_of(channel_of(texels, 3), rgb);
  const Fit fit = fit_to(texels, rgb, round_with_alpha(line, alpha.low));
  Candidate best = {pack_one_line(fit.ends, fit.steps), fit.error};

  if (any_lane(alpha.low == 255)) {
    const Candidate other = best_of_two_lines(texels, fit);
    keep_where(best, both(alpha.low == 255, best.error > other.error), other.block, other.error);
  }
  if (any_lane(alpha.high > alpha.low)) {
    Candidate other = with_alpha(texels, alpha);
    keep_better(other, separate_alpha(texels, alpha, 4, 3, 2));
    keep_where(best, alpha.high > alpha.low, other.block, other.error);
  }
  return best.block;
}
