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

struct Projection {
  PerTexel positions;
  Range range;  // of the ends, beyond which no position lies
};

KERNEL Projection project_between(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends) {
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
  Projection projection = {positions, range};
  return projection;
}

KERNEL PerTexel nearest_steps(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends) {
  const Projection onto = project_between(texels, subset, ends);
  return steps_within(onto.positions, subset, onto.range, 31);
}

// How far a step lies from the low end, in 2^-14.
KERNEL Lane weight_of(Lane step, int index_bits) {
  const int last = (1 << index_bits) - 1;
  return mul_q15((step + (last + 1) / 2) * 256, Lane((1 << 13) / last)) * 256;
}

// What a decoder makes of one channel.
KERNEL Lane decoded(IN(Endpoints) ends, int channel, Lane weight) {
  const Lane low = expand(ends.low.at[channel], ends.bits);
  return low + mul_q15((expand(ends.high.at[channel], ends.bits) - low) * 2, weight);
}

KERNEL Lane texel_error(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends, int i,
                        Lane weight) {
  Lane error = Lane(0);
  UNROLL for (int c = subset.first_channel; c < subset.end_channel; ++c) {
    const Lane miss = min(abs(decoded(ends, c, weight) - texel(texels, i, c)), Lane(90));
    error = error + miss * miss;
  }
  return if_member(subset, i, error, Lane(0));
}

KERNEL Fit fit_to(IN(Texels) texels, IN(Subset) subset, IN(Endpoints) ends) {
  Fit fit;
  fit.ends = ends;
  fit.steps = nearest_steps(texels, subset, ends);
  fit.error = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane weight = weight_of(fit.steps.at[i], subset.index_bits);
    fit.error = add_capped(fit.error, texel_error(texels, subset, ends, i, weight));
  }
  return fit;
}

KERNEL Line principal_line(IN(Texels) texels, IN(Subset) subset) {
  const Color mean = mean_color(texels, subset);
  return fit_line(texels, subset, mean, principal_steps(texels, subset, mean, 31));
}

// The greatest error if an alpha of 0 or 255 would change.
KERNEL Lane error_unless_alpha_moves(IN(Texels) texels, IN(Fit) fit, int index_bits) {
  Lane moved = Lane(0);
  UNROLL for (int i = 0; i < 16; ++i) {
    const Lane alpha = texel(texels, i, 3);
    const Lane change = decoded(fit.ends, 3, weight_of(fit.steps.at[i], index_bits)) ^ alpha;
    moved = moved | pick(abs(alpha * 2 - 255) == 255, change, Lane(0));
  }
  return pick(moved > 0, Lane(32767), fit.error);
}
