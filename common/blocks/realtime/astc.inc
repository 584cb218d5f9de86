// ASTC 4×4: chooses a block's mode. first_astc_attempt() is one line from brightness alone, and
// encode_hard_astc() compares the other modes for the blocks that it fails.

// clang-format off
#include "common/blocks/realtime/astc_partitions.inc"
#include "common/blocks/kernel/two_lines.inc"
#include "common/blocks/realtime/astc_packing.inc"
// clang-format on

// A block is hard if the line's miss passes this, plus a share of its contrast: the other modes
// have few weights, which costs more the longer a line is.
const int kMostAstcMiss = 22;

// `bits` is 5, or else the 4 or 6 that go with a trit.
KERNEL Lane nearest_astc_level(Lane value, int bits) {
  if (bits == 5) return expand(nearest_code(value, 5, false, Lane(0)), 5);
  return nearest_trit_code(value, bits).level;
}

// As round_line(), but it gives the levels, not their codes.
KERNEL Endpoints round_astc_line(IN(Line) line, IN(Subset) subset, int bits) {
  Endpoints ends = {no_color(), no_color(), 8};
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    ends.low.at[c] = nearest_astc_level(line.low.at[c], bits);
    const Lane excess = ends.low.at[c] * 16 - line.low.at[c];
    ends.high.at[c] = nearest_astc_level(line.high.at[c] - (excess >> 1), bits);
  }
  return ends;
}

// Five weights, as steps of -2 to 2. `subset` has four index bits.
KERNEL Fit fit_five_steps(IN(Texels) texels, IN(Subset) subset, IN(Color) mean,
                          IN(PerTexel) sixteen, int bits) {
  Fit fit;
  UNROLL for (int i = 0; i < 16; ++i) fit.steps.at[i] =
      mul_q15(sixteen.at[i] * 2 + 1, Lane(32768 / 7));
  // The steps are the third to the seventh of a line that has eight.
  Subset eight = subset;
  eight.index_bits = 3;
  Line line = fit_line(texels, eight, mean, fit.steps);
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    const Lane seventh = mul_q15(line.high.at[c] - line.low.at[c], Lane(32768 / 7));
    line.low.at[c] = line.low.at[c] + seventh * 2;
    line.high.at[c] = line.high.at[c] - seventh;
  }
  fit.ends = round_astc_line(line, subset, bits);

  const Projection onto = project_between(texels, subset, fit.ends);
  const Lane extent = onto.range.high - onto.range.low;
  const Lane middle = onto.range.low + (extent >> 1);
  const Lane gain = divide(4 << 15, max(extent, Lane(31)));
  fit.error = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane step = clamp_to(mul_q15(onto.positions.at[i] - middle, gain), -2, 2);
    fit.steps.at[i] = if_member(subset, i, step, Lane(0));
    fit.error = add_capped(fit.error, texel_error(texels, subset, fit.ends, i, step * 4096 + 8192));
  }
  return fit;
}

KERNEL Fit principal_five_steps(IN(Texels) texels, IN(Subset) subset, int bits) {
  const Color mean = mean_color(texels, subset);
  return fit_five_steps(texels, subset, mean, principal_steps(texels, subset, mean, 31), bits);
}

KERNEL Candidate astc_two_lines(IN(Texels) texels, IN(Partition) split) {
  TwoLines lines = no_lines(8);
  Lane error = Lane(0);
  ROLLED for (int side = 0; side < 2; ++side) {
    const Fit fit = principal_five_steps(texels, side_of(split, side, 4), 5);
    add_line(lines, fit.ends, negated_where(runs_downwards(fit.ends), fit.steps));
    error = add_capped(error, fit.error);
  }
  Candidate candidate = {pack_astc_two_lines(split.tag, lines), error};
  return candidate;
}

KERNEL Lane spread_between(IN(Texels) texels, int a, int b) {
  PerTexel gaps;
  UNROLL for (int i = 0; i < 16; ++i) gaps.at[i] = texel(texels, i, a) - texel(texels, i, b);
  const Range range = range_of(gaps, whole_block(0, 3, 4));
  return range.high - range.low;
}

KERNEL Color with_blue_exchanged(IN(Color) color, Lane channel) {
  Color result = color;
  UNROLL for (int c = 0; c < 2; ++c) {
    result.at[c] = pick(channel == c, color.at[2], color.at[c]);
    result.at[2] = pick(channel == c, color.at[c], result.at[2]);
  }
  return result;
}

// The two channels that move most alike share a line. This leaves the third in blue's place.
OUTLINED Candidate astc_channel_apart(INOUT(Texels) texels) {
  const Lane without_red = spread_between(texels, 1, 2);
  const Lane without_green = spread_between(texels, 0, 2);
  const Lane without_blue = spread_between(texels, 0, 1);
  const Lane channel = pick(without_blue > min(without_red, without_green),
                            pick(without_red > without_green, Lane(1), Lane(0)), Lane(2));
  UNROLL for (int i = 0; i < 16; ++i) {
    const Color color = {{texel(texels, i, 0), texel(texels, i, 1), texel(texels, i, 2), Lane(0)}};
    const Color exchanged = with_blue_exchanged(color, channel);
    UNROLL for (int c = 0; c < 3; ++c) set_texel(texels, i, c, exchanged.at[c]);
  }

  const Fit pair = principal_five_steps(texels, whole_block(0, 2, 4), 4);
  const Subset last = whole_block(2, 3, 4);
  PerTexel values;
  UNROLL for (int i = 0; i < 16; ++i) values.at[i] = texel(texels, i, 2) << 5;
  const Fit single = fit_five_steps(texels, last, mean_color(texels, last),
                                    steps_within(values, last, range_of(values, last), 32), 4);
  Endpoints ends = pair.ends;
  ends.low.at[2] = single.ends.low.at[2];
  ends.high.at[2] = single.ends.high.at[2];
  ends.low = with_blue_exchanged(ends.low, channel);
  ends.high = with_blue_exchanged(ends.high, channel);
  Candidate candidate = {pack_astc_channel_apart(ends, channel, pair.steps, single.steps),
                         add_capped(pair.error, single.error)};
  return candidate;
}

KERNEL Candidate opaque_astc(INOUT(Texels) texels, bool thorough) {
  const Subset rgb = whole_block(0, 3, 4);
  const Fit line = fit_to(texels, rgb, round_astc_line(principal_line(texels, rgb), rgb, 6));
  Candidate best = {pack_astc_line(line.ends, line.steps, 3), line.error};
  ROLLED for (int feature = thorough ? 0 : 3; feature < 4; ++feature) {
    const Partition split = best_partition(split_feature(texels, line, feature), thorough);
    keep_better(best, astc_two_lines(texels, split));
  }
  keep_better(best, astc_channel_apart(texels));
  return best;
}

// Alpha's ends are its extremes, so 0 and 255 stay exact.
OUTLINED Candidate astc_with_alpha(IN(Texels) texels, IN(Range) range) {
  const Subset rgb = whole_block(0, 3, 2);
  Endpoints ends = round_astc_line(principal_line(texels, rgb), rgb, 4);
  ends.low.at[3] = nearest_astc_level(range.low * 16, 4);
  ends.high.at[3] = nearest_astc_level(range.high * 16, 4);
  const Fit color = fit_to(texels, rgb, ends);
  const Fit alpha = fit_to(texels, whole_block(3, 4, 2), ends);
  Candidate best = {pack_astc_alpha_apart(ends, color.steps, alpha.steps),
                    add_capped(color.error, alpha.error)};

  const Subset rgba = whole_block(0, 4, 3);
  Line line = principal_line(texels, rgba);
  const Mask rising = line.high.at[3] > line.low.at[3];
  ends = round_astc_line(line, rgb, 6);
  ends.low.at[3] = nearest_astc_level(pick(rising, range.low, range.high) * 16, 6);
  ends.high.at[3] = nearest_astc_level(pick(rising, range.high, range.low) * 16, 6);
  const Fit joint = fit_to(texels, rgba, ends);
  const Candidate other = {pack_astc_line(ends, joint.steps, 4),
                           error_unless_alpha_moves(texels, joint, 3)};
  keep_better(best, other);
  return best;
}

// The line of brightness with a constant alpha, which leaves room for only eight weights.
KERNEL Block line_with_even_alpha(IN(BrightnessFit) fit, Lane alpha) {
  Line line = fit.line;
  UNROLL for (int c = 0; c < 3; ++c) {
    // Two steps become one, at their middle.
    const Lane half_step = mul_q15(line.high.at[c] - line.low.at[c], Lane(32768 / 30));
    line.low.at[c] = line.low.at[c] + half_step;
    line.high.at[c] = line.high.at[c] - half_step;
  }
  Endpoints ends = round_astc_line(line, whole_block(0, 3, 3), 6);
  ends.low.at[3] = alpha;
  ends.high.at[3] = alpha;
  PerTexel steps;
  UNROLL for (int i = 0; i < 16; ++i) steps.at[i] = fit.steps.at[i] >> 1;
  return pack_astc_line(ends, steps, 4);
}

OUTLINED Attempt first_astc_attempt(IN(Texels) texels, bool thorough) {
  const BrightnessFit fit = fit_to_brightness(texels);
  const Range alpha = range_of(channel_of(texels, 3), whole_block(3, 4, 2));
  const Lane miss = fit.miss + (alpha.high - alpha.low) * 64;
  const Lane unevenness = fit.contrast + miss;
  Candidate best = {
      pack_astc_line(round_astc_line(fit.line, whole_block(0, 3, 4), 6), fit.steps, 3), Lane(0)};
  const Mask has_even_alpha = both(255 > alpha.low, both(alpha.low == alpha.high, unevenness > 0));
  if (any_lane(has_even_alpha)) {
    keep_where(best, has_even_alpha, line_with_even_alpha(fit, alpha.low), Lane(0));
  }
  keep_where(best, unevenness == 0, pack_astc_flat(texels), Lane(0));
  const Lane allowed = thorough ? Lane(-1) : (fit.contrast >> 5) + kMostAstcMiss;
  Attempt attempt = {best.block, both(unevenness > 0, miss > allowed)};
  return attempt;
}

OUTLINED Block encode_hard_astc(INOUT(Texels) texels, bool thorough) {
  const Range alpha = range_of(channel_of(texels, 3), whole_block(3, 4, 2));
  Candidate result = {no_bits(), Lane(0)};
  if (any_lane(255 > alpha.low)) result = astc_with_alpha(texels, alpha);
  if (any_lane(alpha.low == 255)) {
    keep_where(result, alpha.low == 255, opaque_astc(texels, thorough).block, Lane(0));
  }
  return result.block;
}
