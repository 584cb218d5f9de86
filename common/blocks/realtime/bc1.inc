// BC1: a line along the principal axis, fitted by least squares. A block has four colours or
// one, never three, so it also serves in BC3.

// `value` is in sixteenths. The result is the level that a code of so many bits stands for.
KERNEL Lane nearest_level(Lane value, int bits) {
  return expand(nearest_code(value, bits, false, Lane(0)), bits);
}

// With errors l and h at the ends, the block's error is in proportion to (l + k * h)^2 + g * h^2,
// where k and g depend on the steps alone. So the high end is tried rounded both ways, and the low
// end makes up for it. In a flat block, that reaches the levels between the 5:6:5 ones.
KERNEL Endpoints round_to_565(IN(Line) line, IN(PerTexel) steps) {
  const Lane sum = sum_of(steps) + 32;
  Lane high_squares = sum * 4 - 64;
  UNROLL for (int i = 0; i < 16; ++i) high_squares = high_squares + steps.at[i] * steps.at[i];
  const Lane low_squares = max(high_squares + 144 - sum * 6, Lane(1));
  // Both in 2^-12.
  const Lane k = mul_div(sum * 3 - high_squares, Lane(4096), low_squares);
  const Lane g = mul_div(high_squares, Lane(4096), low_squares) - mul_q15(k * 2, k * 2) * 2;

  Endpoints ends = {no_color(), no_color(), 8};
  UNROLL for (int c = 0; c < 3; ++c) {
    const int bits = c == 1 ? 6 : 5;
    Lane least = Lane(32767);
    UNROLL for (int way = -1; way <= 1; way += 2) {
      const Lane high = nearest_level(line.high.at[c] + way * (2048 >> bits), bits);
      const Lane excess = clamp_to(high * 16 - line.high.at[c], -180, 180);
      const Lane wanted = line.low.at[c] - mul_q15(excess * 8, k);
      const Lane low = nearest_level(wanted, bits);
      const Lane rest = min(abs(low * 16 - wanted), Lane(120));
      const Lane cost = add_capped((rest * rest) >> 3, mul_q15(excess * excess, g));
      const Mask better = least > cost - 1;
      ends.low.at[c] = pick(better, low, ends.low.at[c]);
      ends.high.at[c] = pick(better, high, ends.high.at[c]);
      least = cost;
    }
  }
  return ends;
}

// Less 2^15, so that it compares as a lane does.
KERNEL Lane signed_565(IN(Color) color) {
  return ((color.at[0] >> 3) - 16) * 2048 + (color.at[1] >> 2) * 32 + (color.at[2] >> 3);
}

KERNEL Block pack_bc1(IN(Endpoints) ends, IN(PerTexel) steps) {
  const Lane low = signed_565(ends.low);
  const Lane high = signed_565(ends.high);
  Block block = no_bits();
  block.words[0] = max(low, high) ^ 0x8000;
  block.words[1] = min(low, high) ^ 0x8000;
  UNROLL for (int word = 0; word < 2; ++word) {
    Lane ramp = Lane(0xAAAA);
    UNROLL for (int i = 0; i < 8; ++i) ramp = ramp + (steps.at[8 * word + i] << (2 * i));
    // From the greater colour, the indices run 0, 2, 3, 1.
    ramp = ramp ^ pick(high > low, Lane(-1), Lane(0));
    const Lane upper = (ramp >> 1) & 0x5555;
    block.words[2 + word] = pick(high == low, Lane(0), upper | ((ramp ^ upper) & 0x5555) << 1);
  }
  return block;
}

OUTLINED Block encode_bc1(IN(Texels) texels) {
  const Subset rgb = whole_block(0, 3, 2);
  const Color mean = mean_color(texels, rgb);
  // Sixteen steps find the axis better than four, and their quarters lie inside the extremes.
  PerTexel steps = principal_steps(texels, whole_block(0, 3, 4), mean, 31);
  UNROLL for (int i = 0; i < 16; ++i) steps.at[i] = steps.at[i] >> 2;
  const Endpoints ends = round_to_565(fit_line(texels, rgb, mean, steps), steps);
  return pack_bc1(ends, nearest_steps(texels, rgb, ends));
}
