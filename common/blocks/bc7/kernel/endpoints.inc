// Rounds a line to a mode's endpoints, and measures what a decoder will make of them.

// With the p-bit, where the mode has one, as the lowest of `bits` bits.
struct Endpoints {
  Color low;
  Color high;
  int bits;
};

// One subset, ready to pack.
struct Fit {
  Endpoints ends;
  PerTexel steps;
  Lane error;
};

KERNEL Lane expand(Lane code, int bits) { return (code << (8 - bits)) | (code >> (2 * bits - 8)); }

// `value` is in sixteenths of a level. With p-bits, the code's lowest bit is `parity`.
KERNEL Lane nearest_code(Lane value, int bits, bool has_parity, Lane parity) {
  const int last = (1 << bits) - 1;
  const Lane scaled = bits == 8 ? value : mul_q15(value, Lane((last << 15) / 255));
  if (!has_parity) return clamp_to((scaled + 8) >> 4, 0, last);
  return clamp_to((scaled + 16 - parity * 16) >> 5, 0, last >> 1) * 2 + parity;
}

// The high end makes up for half of the low end's rounding: the least error, for even indices.
KERNEL Endpoints round_line(IN(Line) line, IN(Subset) subset, int bits, bool has_parity,
                            Lane low_parity, Lane high_parity) {
  Endpoints ends = {no_color(), no_color(), bits};
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    ends.low.at[c] = nearest_code(line.low.at[c], bits, has_parity, low_parity);
    const Lane excess = expand(ends.low.at[c], bits) * 16 - line.low.at[c];
    ends.high.at[c] = nearest_code(line.high.at[c] - (excess >> 1), bits, has_parity, high_parity);
  }
  return ends;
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

KERNEL PerTexel nearest_steps(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends) {
  Color span = no_color();
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    span.at[c] = (expand(ends.high.at[c], ends.bits) - expand(ends.low.at[c], ends.bits)) * 32;
  }
  const Color direction = direction_of(span, subset);
  Range range = {Lane(0), Lane(0)};
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    range.low = range.low + expand(ends.low.at[c], ends.bits) * direction.at[c];
    range.high = range.high + expand(ends.high.at[c], ends.bits) * direction.at[c];
  }
  PerTexel positions = project(texels, subset, direction);
  UNROLL for (int i = 0; i < 16; ++i) {
    positions.at[i] = min(max(positions.at[i], range.low), range.high);
  }
  return steps_within(positions, subset, range, 31);
}

// What a decoder makes of one channel at a step.
KERNEL Lane decoded(IN(Endpoints) ends, int channel, Lane step, int index_bits) {
  const int last = (1 << index_bits) - 1;
  const Lane weight = mul_q15((step + (last + 1) / 2) * 256, Lane((1 << 13) / last));
  const Lane low = expand(ends.low.at[channel], ends.bits);
  return low + mul_q15((expand(ends.high.at[channel], ends.bits) - low) * 2, weight * 256);
}

KERNEL Lane squared_error(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends,
                          IN(PerTexel) steps) {
  Lane total = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) {
    Lane error = Lane(0);
    UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
      const Lane value = decoded(ends, c, steps.at[i], subset.index_bits);
      const Lane miss = min(abs(value - texel(texels, i, c)), Lane(90));
      error = error + miss * miss;
    }
    total = add_capped(total, if_member(subset, i, error, Lane(0)));
  }
  return total;
}

KERNEL Fit fit_to(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends) {
  Fit fit;
  fit.ends = ends;
  fit.steps = nearest_steps(texels, subset, ends);
  fit.error = squared_error(texels, subset, ends, fit.steps);
  return fit;
}

KERNEL Line principal_line(IN(Texels) texels, IN(Subset) subset) {
  const Color mean = mean_color(texels, subset);
  return fit_line(texels, subset, mean, principal_steps(texels, subset, mean, 31));
}
