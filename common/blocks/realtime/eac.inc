// EAC, for ETC2's alpha and for R11: the best of the three tables that are closest to even steps,
// scaled to the block's range. 0 and 255 stay exact, and so does all of a block that spans at most
// six values.
//
// A table is symmetric about half a step below the base. So the work is in half levels from that
// centre, where a table is four odd multiples of the multiplier.

struct EacRamp {
  Lane table;
  Lane base;
  Lane multiplier;
  Lane inner;   // halfway from the first multiple to the second
  Lane middle;  // and from the second to the third
  Lane outer;
  Lane error;
};

// Where the block has a 0 or a 255, the ramp passes it, so that the decoder's clamp gives it back.
KERNEL EacRamp ramp_over(IN(Range) range, int table, int a, int b, int c, int span) {
  const Mask has_extreme = min(range.low, 255 - range.high) == 0;
  const Lane padded = range.high - range.low + pick(has_extreme, Lane(span + 1), Lane(span / 3));
  const Lane multiplier = max(mul_high(padded, Lane(65536 / span + 1)), Lane(1));
  Lane base = min((range.low + range.high + multiplier + 1) >> 1, Lane(255));
  base = pick(range.low == 0, min(base, multiplier * (span / 2 + 1) - 1), base);
  base = pick(range.high == 255, max(base, 256 - multiplier * (span / 2)), base);
  EacRamp ramp = {Lane(table),
                  base,
                  multiplier,
                  multiplier * ((a + b) / 2),
                  multiplier * ((b + c) / 2),
                  multiplier * ((c + span) / 2),
                  Lane(0)};
  return ramp;
}

KERNEL void keep_ramp_where(INOUT(EacRamp) best, Mask wanted, IN(EacRamp) ramp) {
  best.table = pick(wanted, ramp.table, best.table);
  best.base = pick(wanted, ramp.base, best.base);
  best.multiplier = pick(wanted, ramp.multiplier, best.multiplier);
  best.inner = pick(wanted, ramp.inner, best.inner);
  best.middle = pick(wanted, ramp.middle, best.middle);
  best.outer = pick(wanted, ramp.outer, best.outer);
  best.error = pick(wanted, ramp.error, best.error);
}

KERNEL EacRamp measured_ramp(IN(PerTexel) doubled, IN(Range) range, int table, int a, int b, int c,
                             int span) {
  EacRamp ramp = ramp_over(range, table, a, b, c, span);
  const Lane centre = ramp.base * 2 - ramp.multiplier;
  const Lane inner_reach = ramp.multiplier * ((b - a) / 2);
  const Lane outer_reach = ramp.multiplier * ((span - c) / 2);
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane away = abs(doubled.at[i] - centre);
    const Lane miss =
        min(abs(abs(away - ramp.inner) - inner_reach), abs(abs(away - ramp.outer) - outer_reach));
    ramp.error = add_capped(ramp.error, miss * miss);
  }
  return ramp;
}

OUTLINED Block encode_eac(IN(PerTexel) values) {
  const Range range = range_of(values, whole_block(0, 1, 3));
  PerTexel doubled;
  UNROLL for (int i = 0; i < 16; ++i) doubled.at[i] = values.at[i] * 2;

  // Table 13 has six steps of one level.
  EacRamp best = {Lane(13), min(range.low + 3, Lane(255)), Lane(1), Lane(2), Lane(4), Lane(12),
                  Lane(0)};
  const Mask is_wide = range.high - range.low > 5;
  if (any_lane(is_wide)) {
    EacRamp even = measured_ramp(doubled, range, 11, 3, 9, 13, 19);
    const EacRamp hollow = measured_ramp(doubled, range, 7, 5, 9, 15, 21);
    keep_ramp_where(even, even.error > hollow.error, hollow);
    const EacRamp tailed = measured_ramp(doubled, range, 2, 3, 9, 15, 25);
    keep_ramp_where(even, even.error > tailed.error, tailed);
    keep_ramp_where(best, is_wide, even);
  }

  Block block = no_bits();
  block.words[3] = best.base << 8 | best.multiplier << 4 | best.table;
  const Lane centre = best.base * 2 - best.multiplier;
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane value = doubled.at[i];
    const Lane offset = pick(value == 0, Lane(-999), pick(value == 510, Lane(999), value - centre));
    const Lane away = abs(offset);
    const Lane minus_size = only_where(away > best.inner, Lane(-1)) +
                            only_where(away > best.middle, Lane(-1)) +
                            only_where(away > best.outer, Lane(-1));
    // Texels run down the columns, from the top bit.
    put(block, 45 - 3 * (i % 4 * 4 + i / 4), 3, only_where(offset > 0, Lane(4)) - minus_size);
  }
  return big_endian(block);
}

KERNEL Block encode_eac_r11(IN(Texels) texels) { return encode_eac(channel_of(texels, 0)); }

KERNEL Block encode_eac_rg11(IN(Texels) texels) {
  return joined(encode_eac(channel_of(texels, 0)), encode_eac(channel_of(texels, 1)));
}
