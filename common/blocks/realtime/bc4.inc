// BC4: the eight-value ramp over the block's range, refitted once. 0 and 255 stay exact, and so
// does all of a block that spans at most eight values.

// The ramp needs unequal ends, and at seven apart it has every value between them.
KERNEL Range widened(Lane low, Lane high) {
  const Lane start = clamp_to(low, 0, 248);
  Range range = {start, min(max(high, start + 7), Lane(255))};
  return range;
}

KERNEL PerTexel steps_on_ramp(IN(PerTexel) values, IN(Range) ramp) {
  PerTexel positions;
  UNROLL for (int i = 0; i < 16; ++i) {
    positions.at[i] = min(max(values.at[i], ramp.low), ramp.high) << 4;
  }
  const Range range = {ramp.low << 4, ramp.high << 4};
  return steps_within(positions, whole_block(0, 1, 3), range, 31);
}

KERNEL Block encode_bc4_channel(IN(Texels) texels, int c) {
  const Subset subset = whole_block(c, c + 1, 3);
  const PerTexel values = channel_of(texels, c);
  const Range range = range_of(values, subset);
  Range ramp = widened(range.low, range.high);
  const Mask refits = range.high - range.low > 7;
  if (any_lane(refits)) {
    const Line line =
        fit_line(texels, subset, mean_color(texels, subset), steps_on_ramp(values, ramp));
    ramp = widened(pick(both(refits, range.low > 0), (line.low.at[c] + 8) >> 4, range.low),
                   pick(both(refits, 255 > range.high), (line.high.at[c] + 8) >> 4, range.high));
  }

  const PerTexel steps = steps_on_ramp(values, ramp);
  Block block = no_bits();
  block.words[0] = ramp.high | ramp.low << 8;
  UNROLL for (int i = 0; i < 16; ++i) {
    // From the low end, the indices run 1, 7, 6, 5, 4, 3, 2, 0.
    put(block, 16 + 3 * i, 3, byte_at(0x05060701, 0x00020304, steps.at[i] + 4));
  }
  return block;
}

OUTLINED Block encode_bc4(IN(Texels) texels) { return encode_bc4_channel(texels, 0); }

KERNEL Block encode_bc5(IN(Texels) texels) {
  return joined(encode_bc4(texels), encode_bc4_channel(texels, 1));
}

KERNEL Block encode_bc4_alpha(IN(Texels) texels) { return encode_bc4_channel(texels, 3); }
