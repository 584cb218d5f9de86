// Unsigned BC6H, in the four modes that have one line. The format interpolates the bits of half
// floats, which are close to logarithms. So a block's halves are scaled into 8 bits, and fitted as
// colours are.

const int kLargestHalfBits = 0x7BFF;

// A negative value or NaN becomes 0, and infinity the largest half.
KERNEL Lane finite_and_positive(Lane bits) {
  return pick(bits > kLargestHalfBits + 1, Lane(0), clamp_to(bits, 0, kLargestHalfBits));
}

// An endpoint of 10 bits has steps of 31 in a half's bits. This one has 12.
KERNEL Lane twelve_bit_code(Lane bits) { return mul_high(bits, Lane(16913)) >> 1; }

// The top six bits of the first end, when it has 16. They are stored backwards.
KERNEL Lane top_bits_backwards(Lane code) { return (backwards(code >> 6) >> 10) & 63; }

// The ends are halves. Their codes get as many bits as leave room for their difference.
KERNEL Block pack_bc6h(IN(Endpoints) ends, IN(PerTexel) steps, Mask is_flat) {
  const Mask reversed = needs_reversal(steps.at[0]);
  Color first = no_color();
  Color second = no_color();
  Lane widest = Lane(0);
  UNROLL for (int c = 0; c < 3; ++c) {
    first.at[c] = twelve_bit_code(first_end(ends, c, reversed));
    second.at[c] = twelve_bit_code(second_end(ends, c, reversed));
    widest = max(widest, abs(second.at[c] - first.at[c]));
  }
  const Mask has_12 = 128 > widest;
  const Mask has_11 = 511 > widest;

  Block block = no_bits();
  put(block, 0, 5, pick(is_flat, Lane(15), pick(has_12, Lane(11), pick(has_11, Lane(7), Lane(3)))));
  UNROLL for (int c = 0; c < 3; ++c) {
    const Lane a = first.at[c];
    const Lane b = second.at[c];
    // A decoder multiplies by 31/64 and rounds down, so 16 bits can give any half exactly.
    const Lane remainder = ends.low.at[c] - (a >> 2) * 31;
    const Lane exact = (a >> 2) << 6 | (remainder * 2 + min(remainder, Lane(2)));
    const Lane low_bits = pick(is_flat, exact, pick(has_12, a, pick(has_11, a >> 1, a >> 2)));
    const Lane with_12 = ((b - a) & 255) | (a >> 11) << 8 | ((a >> 10) & 1) << 9;
    const Lane with_11 = (((b >> 1) - (a >> 1)) & 511) | (a >> 11) << 9;
    put(block, 5 + 10 * c, 10, low_bits & 1023);
    put(block, 35 + 10 * c, 10,
        pick(is_flat, top_bits_backwards(a) << 4,
             pick(has_12, with_12, pick(has_11, with_11, b >> 2))));
  }
  put_steps(block, 65, 4, steps);
  return block;
}

KERNEL Block encode_bc6h(INOUT(Texels) texels) {
  const Subset rgb = whole_block(0, 3, 4);
  PerTexel halves[3];
  Color least = no_color();
  Lane extent = Lane(0);
  UNROLL for (int c = 0; c < 3; ++c) {
    UNROLL for (int i = 0; i < 16; ++i) {
      halves[c].at[i] = finite_and_positive(half_texel(texels, i, c));
    }
    const Range range = range_of(halves[c], rgb);
    least.at[c] = range.low;
    extent = max(extent, range.high - range.low);
  }
  const Lane gain = divide(255 << 15, max(extent, Lane(256)));
  UNROLL for (int c = 0; c < 3; ++c) {
    UNROLL for (int i = 0; i < 16; ++i) {
      set_texel(texels, i, c, mul_q15(halves[c].at[i] - least.at[c], gain));
    }
  }

  const Color mean = mean_color(texels, rgb);
  const PerTexel steps = principal_steps(texels, rgb, mean, 31);
  const Line line = fit_line(texels, rgb, mean, steps);
  Endpoints ends = {no_color(), no_color(), 16};
  UNROLL for (int c = 0; c < 3; ++c) {
    const Lane low = mul_div(clamp_to(line.low.at[c], -2048, 6143), Lane(2048), gain);
    const Lane high = mul_div(clamp_to(line.high.at[c], -2048, 6143), Lane(2048), gain);
    ends.low.at[c] = clamp_to(add_capped(least.at[c], low), 0, kLargestHalfBits);
    ends.high.at[c] = clamp_to(add_capped(least.at[c], high), 0, kLargestHalfBits);
  }
  return pack_bc6h(ends, steps, extent == 0);
}
