// ETC1, and ETC2 with its planar mode besides. A half of a block has one colour, which a table
// makes brighter or darker. So its error is that of the colour plus that of the brightness, and
// only the second depends on the table.

// Brightness, and two differences of colour at right angles to it and to each other.
struct Opponents {
  PerTexel brightness;
  PerTexel warmth;  // times its gain, as is the next
  PerTexel magenta;
  Color quarter_sums[4];
  // mul_q15() squares a difference times its gain. The gains are lower in a block of high contrast,
  // so that its error fits a lane.
  Lane channel_gain;
  Lane brightness_gain;
  Lane warmth_gain;
  Lane magenta_gain;
};

KERNEL Lane brightness_of(IN(Color) color) { return color.at[0] + color.at[1] + color.at[2]; }
KERNEL Lane warmth_of(IN(Color) color) { return color.at[0] - color.at[2]; }
KERNEL Lane magenta_of(IN(Color) color) { return color.at[0] + color.at[2] - color.at[1] * 2; }
KERNEL int quarter_of(int i) { return i / 8 * 2 + i % 4 / 2; }
KERNEL int side_of_quarter(int quarter, bool stacked) {
  return stacked ? quarter / 2 : quarter % 2;
}
KERNEL Lane add_square(Lane sum, Lane value) { return add_capped(sum, mul_q15(value, value)); }

KERNEL Opponents opponents_of(IN(Texels) texels) {
  Lane contrast = Lane(0);
  UNROLL for (int c = 0; c < 3; ++c) {
    const Range range = range_of(channel_of(texels, c), whole_block(0, 3, 2));
    contrast = contrast + range.high - range.low;
  }
  const Mask is_quiet = 150 > contrast;
  Opponents block;
  block.channel_gain = pick(is_quiet, Lane(128), Lane(32));
  block.brightness_gain = pick(is_quiet, Lane(74), Lane(18));
  block.warmth_gain = pick(is_quiet, Lane(90), Lane(23));
  block.magenta_gain = pick(is_quiet, Lane(52), Lane(13));
  UNROLL for (int quarter = 0; quarter < 4; ++quarter) block.quarter_sums[quarter] = no_color();
  UNROLL for (int i = 0; i < 16; ++i) {
    Color color = no_color();
    UNROLL for (int c = 0; c < 3; ++c) {
      color.at[c] = texel(texels, i, c);
      block.quarter_sums[quarter_of(i)].at[c] =
          block.quarter_sums[quarter_of(i)].at[c] + color.at[c];
    }
    block.brightness.at[i] = brightness_of(color);
    block.warmth.at[i] = warmth_of(color) * block.warmth_gain;
    block.magenta.at[i] = magenta_of(color) * block.magenta_gain;
  }
  return block;
}

// A base colour has five bits a channel where the halves are alike, and else four.
KERNEL Lane base_level(Lane code, Mask is_fine) {
  return pick(is_fine, expand(code, 5), code * 17);
}

// From the sum of eight texels. The table mends much of an error of brightness and none of one of
// colour, so this also tries rounding all channels a third of a step up and down.
KERNEL Color base_codes(IN(Color) sums, Mask is_fine) {
  const Lane scale = pick(is_fine, Lane(15934), Lane(7710));
  const Lane last = pick(is_fine, Lane(31), Lane(15));
  Color best = no_color();
  Lane least = Lane(32767);
  UNROLL for (int shift = -10; shift <= 10; shift += 10) {
    Color codes = no_color();
    Color miss = no_color();
    UNROLL for (int c = 0; c < 3; ++c) {
      codes.at[c] = min((mul_q15(sums.at[c], scale) + (16 + shift)) >> 5, last);
      miss.at[c] = (base_level(codes.at[c], is_fine) * 8 - sums.at[c]) >> 2;
    }
    const Lane cost = warmth_of(miss) * warmth_of(miss) * 3 + magenta_of(miss) * magenta_of(miss) +
                      ((brightness_of(miss) * brightness_of(miss)) >> 2);
    UNROLL for (int c = 0; c < 3; ++c) best.at[c] = pick(least > cost, codes.at[c], best.at[c]);
    least = min(least, cost);
  }
  return best;
}

// A table's two offsets lie a reach to either side of a middle. Both are doubled here.
KERNEL Lane table_middle(Lane table) { return byte_at(0x3726160A, 0xE68B684E, table); }
KERNEL Lane table_reach(Lane table) { return byte_at(0x1D140C06, 0x8849382A, table); }

struct EtcHalf {
  Lane brightness;  // of the base colour
  Lane table;
  Lane error;
};

// Guesses between which two tables the best lies, and measures both.
KERNEL EtcHalf fit_half(IN(Opponents) block, bool stacked, int side, IN(Color) base) {
  EtcHalf fit = {brightness_of(base), Lane(0), Lane(0)};
  const Lane warmth = warmth_of(base) * block.warmth_gain;
  const Lane magenta = magenta_of(base) * block.magenta_gain;
  PerTexel away;
  Lane total = Lane(0);
  Lane farthest = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) {
    if (side_of_quarter(quarter_of(i), stacked) != side) continue;
    const Lane offset = abs(block.brightness.at[i] - fit.brightness);
    total = total + offset;
    farthest = max(farthest, offset);
    away.at[i] = offset * block.brightness_gain;
    fit.error = add_square(fit.error, block.warmth.at[i] - warmth);
    fit.error = add_square(fit.error, block.magenta.at[i] - magenta);
  }
  // The two weights were fitted to photographs.
  const Lane large_offset = mul_q15(farthest, Lane(7000)) + mul_q15(total, Lane(600));
  const int large_offsets[6] = {17, 29, 42, 60, 80, 106};
  UNROLL for (int k = 0; k < 6; ++k) {
    fit.table = fit.table - only_where(large_offset > large_offsets[k], Lane(-1));
  }

  const Lane gain = block.brightness_gain + (block.brightness_gain >> 1);
  Lane errors[2];
  UNROLL for (int k = 0; k < 2; ++k) {
    const Lane middle = table_middle(fit.table + k) * gain;
    const Lane reach = table_reach(fit.table + k) * gain;
    errors[k] = fit.error;
    UNROLL for (int i = 0; i < 16; ++i) {
      if (side_of_quarter(quarter_of(i), stacked) != side) continue;
      errors[k] = add_square(errors[k], abs(away.at[i] - middle) - reach);
    }
  }
  fit.table = fit.table + pick(errors[0] > errors[1], Lane(1), Lane(0));
  fit.error = min(errors[0], errors[1]);
  return fit;
}

struct EtcHalves {
  EtcHalf sides[2];
  Lane words[2];  // the block's first
  Lane error;
};

KERNEL EtcHalves fit_halves(IN(Opponents) block, bool stacked) {
  Color sums[2] = {no_color(), no_color()};
  Lane misfit = Lane(0);
  UNROLL for (int c = 0; c < 3; ++c) {
    sums[0].at[c] = block.quarter_sums[0].at[c] + block.quarter_sums[stacked ? 1 : 2].at[c];
    sums[1].at[c] = block.quarter_sums[3].at[c] + block.quarter_sums[stacked ? 2 : 1].at[c];
    misfit = max(misfit, abs(sums[1].at[c] - sums[0].at[c] + 33));
  }
  // The second fine colour is stored as -4 to 3 steps from the first, and a step is 66 of a sum.
  const Mask is_fine = 290 > misfit;
  Color codes[2] = {base_codes(sums[0], is_fine), base_codes(sums[1], is_fine)};
  Color bytes = no_color();
  UNROLL for (int c = 0; c < 3; ++c) {
    const Lane first = codes[0].at[c];
    const Lane difference = clamp_to(codes[1].at[c] - first, -4, 3);
    bytes.at[c] = pick(is_fine, first << 3 | (difference & 7), first << 4 | codes[1].at[c]);
    codes[1].at[c] = pick(is_fine, first + difference, codes[1].at[c]);
  }

  EtcHalves halves;
  UNROLL for (int side = 0; side < 2; ++side) {
    Color base = no_color();
    UNROLL for (int c = 0; c < 3; ++c) base.at[c] = base_level(codes[side].at[c], is_fine);
    halves.sides[side] = fit_half(block, stacked, side, base);
  }
  halves.words[0] = bytes.at[0] | bytes.at[1] << 8;
  halves.words[1] = bytes.at[2] | halves.sides[0].table << 13 | halves.sides[1].table << 10 |
                    pick(is_fine, Lane(512), Lane(0)) | (stacked ? 256 : 0);
  halves.error = add_capped(halves.sides[0].error, halves.sides[1].error);
  return halves;
}

KERNEL Candidate best_halves(IN(Opponents) block) {
  const EtcHalves beside = fit_halves(block, false);
  const EtcHalves stacked = fit_halves(block, true);
  const Mask stacks = beside.error > stacked.error;
  Candidate best = {no_bits(), min(beside.error, stacked.error)};
  UNROLL for (int word = 0; word < 2; ++word) {
    best.block.words[word] = pick(stacks, stacked.words[word], beside.words[word]);
  }
  UNROLL for (int quarter = 0; quarter < 4; ++quarter) {
    const EtcHalf a = stacked.sides[side_of_quarter(quarter, true)];
    const EtcHalf b = beside.sides[side_of_quarter(quarter, false)];
    const Lane brightness = pick(stacks, a.brightness, b.brightness);
    const Lane middle = (table_middle(pick(stacks, a.table, b.table)) * 3) >> 1;
    UNROLL for (int i = 0; i < 16; ++i) {
      if (quarter_of(i) != quarter) continue;
      // Texels run down the columns, in two big-endian words: darker, and large.
      const Lane bit = Lane(1 << ((i % 4 * 4 + i / 4) ^ 8));
      const Lane offset = block.brightness.at[i] - brightness;
      best.block.words[2] = best.block.words[2] | only_where(0 > offset, bit);
      best.block.words[3] = best.block.words[3] | only_where(abs(offset) > middle, bit);
    }
  }
  return best;
}
