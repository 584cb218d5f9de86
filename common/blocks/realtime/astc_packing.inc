// Lays out ASTC 4×4 blocks with a 4×4 grid of weights and direct LDR endpoints.
//
// A block does not state the precision of its endpoints: they get the most that fits. Each mode
// here leaves them 32, 48 or 192 levels. The last two are 4 or 6 bits and a trit.

struct TritCode {
  Lane bits;
  Lane trit;
  Lane level;
};

// `value` is in sixteenths. The lowest bit mirrors a code about 127.5, the others count periods,
// and the trit counts steps within a period.
KERNEL TritCode nearest_trit_code(Lane value, int bits) {
  const int period = bits == 6 ? 64 : 260;
  const int stride = bits == 6 ? 16 : 88;
  const Lane mirror = pick(value > 2040, Lane(255), Lane(0));
  const Lane folded = max(min(value, 4080 - value), Lane(0));
  const Lane periods = min(mul_high(folded + (period / 2 - stride), Lane(65535 / period + 1)),
                           Lane((1 << (bits - 1)) - 1));
  const Lane within = folded - periods * period + stride / 2;
  const Lane trit = clamp_to(mul_high(within, Lane(65535 / stride + 1)), 0, 2);
  TritCode code = {periods << 1 | (mirror & 1), trit,
                   ((periods * period + trit * stride) >> 4) ^ mirror};
  return code;
}

// The eight bits that stand for five trits.
KERNEL Lane packed_trits(Lane t0, Lane t1, Lane t2, Lane t3, Lane t4) {
  const Lane low =
      pick(2 > t2, t2 << 4 | t1 << 2 | t0, pick(2 > t1, t1 << 4 | t0 << 2 | 3, t0 | 12));
  return pick(2 > t4, t4 << 7 | t3 << 5 | low,
              pick(2 > t3, t3 << 7 | 96 | low, (low >> 2) << 5 | 28 | (low & 3)));
}

// The seven bits that stand for three quints.
KERNEL Lane packed_quints(Lane q0, Lane q1, Lane q2) {
  const Lane low = pick(q1 == 4, q0 << 3 | 5, q1 << 3 | q0);
  const Lane usual = pick(q2 == 4, (low & 25) | 6 | ((low & 6) ^ 6) << 4, q2 << 5 | low);
  return pick(q0 + q1 == 8, pick(q2 == 4, Lane(7), q2 << 3 | 6), usual);
}

// A decoder takes a line that runs from bright to dark as a sign to contract blue.
KERNEL Mask runs_downwards(IN(Endpoints) ends) {
  return ends.low.at[0] + ends.low.at[1] + ends.low.at[2] >
         ends.high.at[0] + ends.high.at[1] + ends.high.at[2];
}

// The mode, and the endpoints of a block with one line.
KERNEL Block one_line_header(int mode, IN(Endpoints) ends, int channels, int bits, Mask reversed) {
  Block block = no_bits();
  put(block, 0, 11, Lane(mode));
  put(block, 13, 4, Lane(channels == 3 ? 8 : 12));
  TritCode codes[10];
  UNROLL for (int k = 0; k < 10; ++k) {
    const TritCode zero = {Lane(0), Lane(0), Lane(0)};
    codes[k] = zero;
    if (k >= 2 * channels) continue;
    const Lane level =
        k % 2 == 0 ? first_end(ends, k / 2 % 4, reversed) : second_end(ends, k / 2 % 4, reversed);
    codes[k] = nearest_trit_code(level * 16, bits);
  }
  // Each value's bits are followed by a share of its group's trits.
  const int shares[6] = {0, 2, 4, 5, 7, 8};
  UNROLL for (int k = 0; k < 2 * channels; ++k) {
    const int first = k - k % 5;
    const Lane trits = packed_trits(codes[first].trit, codes[first + 1].trit, codes[first + 2].trit,
                                    codes[first + 3].trit, codes[first + 4].trit);
    const int share = shares[k % 5 + 1] - shares[k % 5];
    put(block, 17 + k * bits + k / 5 * 8 + shares[k % 5], bits + share,
        codes[k].bits | ((trits >> shares[k % 5]) & ((1 << share) - 1)) << bits);
  }
  return block;
}

// Weights run from the top bit of the block downwards.
KERNEL Block with_weights(IN(Block) header, IN(Block) weights, int words) {
  Block block = header;
  UNROLL for (int i = 0; i < words; ++i) {
    block.words[7 - i] = block.words[7 - i] | backwards(weights.words[i]);
  }
  return block;
}

// Of one plane among `planes`, whose weights alternate.
KERNEL void put_plain_weights(INOUT(Block) weights, IN(PerTexel) steps, int bits, int plane,
                              int planes, Mask reversed) {
  UNROLL for (int i = 0; i < 16; ++i) {
    put(weights, (planes * i + plane) * bits, bits, index_of(steps.at[i], bits, reversed));
  }
}

// Steps of -2 to 2, of one plane or two.
KERNEL Block quint_weights(IN(PerTexel) first, IN(PerTexel) second, int planes) {
  Block weights = no_bits();
  UNROLL for (int k = 0; k < 16 * planes; k += 3) {
    Lane quints[3];
    UNROLL for (int j = 0; j < 3; ++j) {
      const int i = (k + j) / planes % 16;
      quints[j] = ((k + j) % planes == 0 ? first.at[i] : second.at[i]) + 2;
      if (k + j >= 16 * planes) quints[j] = Lane(0);
    }
    put(weights, k / 3 * 7, 7, packed_quints(quints[0], quints[1], quints[2]));
  }
  return weights;
}

KERNEL PerTexel negated_where(Mask reversed, IN(PerTexel) steps) {
  const Lane direction = pick(reversed, Lane(-1), Lane(1));
  PerTexel result;
  UNROLL for (int i = 0; i < 16; ++i) result.at[i] = steps.at[i] * direction;
  return result;
}

// RGB with 16 weights, or RGBA with 8. The endpoints have 192 levels.
KERNEL Block pack_astc_line(IN(Endpoints) ends, IN(PerTexel) steps, int channels) {
  const Mask reversed = runs_downwards(ends);
  const int bits = channels == 3 ? 4 : 3;
  Block weights = no_bits();
  put_plain_weights(weights, steps, bits, 0, 1, reversed);
  return with_weights(one_line_header(channels == 3 ? 0x242 : 0x053, ends, channels, 6, reversed),
                      weights, bits);
}

// Colour and alpha with 4 weights each. The endpoints have 48 levels.
KERNEL Block pack_astc_alpha_apart(IN(Endpoints) ends, IN(PerTexel) color, IN(PerTexel) alpha) {
  const Mask reversed = runs_downwards(ends);
  Block weights = no_bits();
  put_plain_weights(weights, color, 2, 0, 2, reversed);
  put_plain_weights(weights, alpha, 2, 1, 2, reversed);
  Block header = one_line_header(0x442, ends, 4, 4, reversed);
  put(header, 62, 2, Lane(3));
  return with_weights(header, weights, 4);
}

// Two colour channels and the third with 5 weights each. The endpoints have 48 levels.
KERNEL Block pack_astc_channel_apart(IN(Endpoints) ends, Lane channel, IN(PerTexel) pair,
                                     IN(PerTexel) single) {
  const Mask reversed = runs_downwards(ends);
  Block header = one_line_header(0x452, ends, 3, 4, reversed);
  put(header, 51, 2, channel);
  return with_weights(
      header, quint_weights(negated_where(reversed, pair), negated_where(reversed, single), 2), 5);
}

// Two RGB lines with 5 weights. The endpoints have 32 levels. The steps run from dark to bright.
KERNEL Block pack_astc_two_lines(Lane seed, IN(TwoLines) lines) {
  Block header = no_bits();
  put(header, 0, 13, Lane(0x052 | 1 << 11));
  put(header, 13, 10, seed);
  put(header, 25, 4, Lane(8));
  const Mask first_reversed = runs_downwards(lines.first);
  const Mask second_reversed = runs_downwards(lines.second);
  UNROLL for (int c = 0; c < 3; ++c) {
    put_ends(header, 29 + 10 * c, 5, lines.first, c, first_reversed);
    put_ends(header, 59 + 10 * c, 5, lines.second, c, second_reversed);
  }
  return with_weights(header, quint_weights(lines.steps, lines.steps, 1), 3);
}

// A void extent, which is exact.
KERNEL Block pack_astc_flat(IN(Texels) texels) {
  Block block;
  UNROLL for (int c = 0; c < 4; ++c) {
    block.words[c] = Lane(c == 0 ? 0xFDFC : 0xFFFF);
    block.words[4 + c] = texel(texels, 0, c) * 257;
  }
  return block;
}
