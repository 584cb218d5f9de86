// Chooses a block's mode. The fast effort is first_attempt(), and encode_hard() for the few blocks
// that need it. The fine one is encode_fine().

// The spread of red's and blue's residuals above which a block is hard. Lower buys quality with
// time: at 28, one block in fifteen of a photograph is.
const int kMostMiss = 28;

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

  Candidate candidate = {pack_one_line(ends, fit.steps), error_unless_alpha_moves(texels, fit, 4)};
  return candidate;
}

OUTLINED Candidate with_alpha(IN(Texels) texels, IN(Range) alpha_range) {
  Candidate best = separate_alpha(texels, alpha_range, 5, 2, 2);
  keep_better(best, joint_alpha(texels, alpha_range));
  return best;
}

// Mode 6.
KERNEL Attempt first_attempt(IN(Texels) texels) {
  const BrightnessFit fit = fit_to_brightness(texels);
  const Range alpha = range_of(channel_of(texels, 3), whole_block(3, 4, 2));
  Attempt attempt = {pack_one_line(round_with_alpha(fit.line, alpha.low), fit.steps),
                     fit.miss + (alpha.high - alpha.low) * 64 > kMostMiss};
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

// The p-bit with which an end of a line rounds closest is the one whose cost is less.
KERNEL Lane rounding_cost(IN(Color) end, IN(Subset) subset, int bits, int parity) {
  Lane cost = Lane(0);
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    const Lane code = nearest_code(end.at[c], bits, true, Lane(parity));
    const Lane miss = min(abs(expand(code, bits) * 16 - end.at[c]), Lane(63));
    cost = cost + miss * miss;
  }
  return cost;
}

KERNEL Lane odd_advantage(IN(Color) end, IN(Subset) subset, int bits) {
  return rounding_cost(end, subset, bits, 0) - rounding_cost(end, subset, bits, 1);
}

KERNEL Lane one_if_positive(Lane value) { return clamp_to(value, 0, 1); }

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

KERNEL Candidate best_of_two_lines(IN(Texels) texels, IN(Fit) one_line) {
  Candidate best = {block_of_mode(1), Lane(32767)};
  Partition chosen = {Lane(kTwoSubsets[0]), Lane(8), Lane(partition_tag(0))};
  ROLLED for (int feature = 0; feature < 4; ++feature) {
    const Partition split = best_partition(split_feature(texels, one_line, feature), true);
    const Candidate other = two_lines(texels, 1, split);
    const Mask better = best.error > other.error;
    keep_better(best, other);
    chosen.members = pick(better, split.members, chosen.members);
    chosen.count = pick(better, split.count, chosen.count);
    chosen.tag = pick(better, split.tag, chosen.tag);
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
