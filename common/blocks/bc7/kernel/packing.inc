// Lays fitted endpoints and steps out as the bits of a BC7 block.

KERNEL Block block_of_mode(int mode) {
  Block block = no_bits();
  block.words[0] = Lane(1 << mode);
  return block;
}

// Mode 6: one RGBA line with 4-bit indices.
KERNEL Block pack_one_line(IN(Endpoints) ends, IN(PerTexel) steps) {
  const Mask reversed = needs_reversal(steps.at[0]);
  Block block = block_of_mode(6);
  UNROLL for (int c = 0; c < 4; ++c) put_ends(block, 7 + 14 * c, 7, ends, c, reversed);
  put(block, 63, 1, first_end(ends, 0, reversed) & 1);
  // As put_steps(), but four indices at a time: this is on the fast path.
  const Lane inversion = pick(reversed, Lane(-1), Lane(0));
  UNROLL for (int row = 0; row < 4; ++row) {
    Lane word = Lane(0x8888 - 0x10000);
    UNROLL for (int x = 0; x < 4; ++x) word = word + (steps.at[4 * row + x] << (4 * x));
    block.words[4 + row] = word ^ inversion;
  }
  block.words[4] = block.words[4] + (block.words[4] & 7) + (second_end(ends, 0, reversed) & 1);
  return block;
}

// Modes 4 and 5: a line for colour and one for alpha, each with indices of its own.
KERNEL Block pack_separate_alpha(int mode, IN(Fit) color, int color_index_bits, IN(Fit) alpha,
                                 int alpha_index_bits) {
  Block block = block_of_mode(mode);
  const int color_bits = mode == 4 ? 5 : 7;
  UNROLL for (int c = 0; c < 3; ++c) {
    put_ends(block, 8 + 2 * color_bits * c, color_bits, color.ends, c,
             needs_reversal(color.steps.at[0]));
  }
  put_ends(block, 8 + 6 * color_bits, color_bits + 1, alpha.ends, 3,
           needs_reversal(alpha.steps.at[0]));
  // The 2-bit indices come first.
  const int first = 10 + 8 * color_bits;
  const bool swapped = color_index_bits == 3;
  if (swapped) put(block, 7, 1, Lane(1));
  put_steps(block, swapped ? first + 31 : first, color_index_bits, color.steps);
  put_steps(block, swapped ? first : first + 31, alpha_index_bits, alpha.steps);
  return block;
}

// Modes 1 and 3: two opaque lines.
KERNEL Block pack_two_lines(int mode, IN(Partition) split, IN(TwoLines) lines) {
  const int bits = mode == 1 ? 6 : 7;
  const int index_bits = mode == 1 ? 3 : 2;
  const Lane anchor = split.tag >> 6;
  Lane anchor_step = Lane(0);
  UNROLL for (int i = 1; i < 16; ++i) {
    anchor_step = pick(anchor == i, lines.steps.at[i], anchor_step);
  }
  const Mask first_reversed = needs_reversal(lines.steps.at[0]);
  const Mask second_reversed = needs_reversal(anchor_step);

  Block block = block_of_mode(mode);
  put(block, mode + 1, 6, split.tag & 63);
  UNROLL for (int c = 0; c < 3; ++c) {
    put_ends(block, mode + 7 + 4 * bits * c, bits, lines.first, c, first_reversed);
    put_ends(block, mode + 7 + 4 * bits * c + 2 * bits, bits, lines.second, c, second_reversed);
  }
  const int parities = mode + 7 + 12 * bits;
  put(block, parities, 1, first_end(lines.first, 0, first_reversed) & 1);
  if (mode == 3) {
    put(block, parities + 1, 1, second_end(lines.first, 0, first_reversed) & 1);
    put(block, parities + 2, 1, first_end(lines.second, 0, second_reversed) & 1);
  }
  put(block, parities + mode, 1, second_end(lines.second, 0, second_reversed) & 1);

  const int indices = parities + mode + 1;
  put(block, indices, index_bits - 1, index_of(lines.steps.at[0], index_bits, first_reversed));
  UNROLL for (int i = 1; i < 16; ++i) {
    const Lane inversion =
        pick(((split.members >> i) & 1) == 1, inversion_of(index_bits, second_reversed),
             inversion_of(index_bits, first_reversed));
    const Lane index = (lines.steps.at[i] + (1 << (index_bits - 1))) ^ inversion;
    // Past the second anchor, which is a bit short, everything lies a bit earlier.
    const int position = indices + i * index_bits - 2;
    put(block, position, index_bits + 1, pick(Lane(i) > anchor, index, index * 2));
  }
  return block;
}
