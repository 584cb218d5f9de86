// ETC2's planar mode: a least-squares gradient, given by its colours at the block's origin, four
// texels across and four texels down.

KERNEL Block pack_planar(IN(Color) origin, IN(Color) across, IN(Color) down) {
  Block block = no_bits();
  put(block, 0, 6, down.at[2]);
  put(block, 6, 7, down.at[1]);
  put(block, 13, 6, down.at[0]);
  put(block, 19, 6, across.at[2]);
  put(block, 25, 7, across.at[1]);
  put(block, 32, 7, (across.at[0] >> 1) << 2 | 2 | (across.at[0] & 1));
  const Lane red = origin.at[0];
  const Lane green = origin.at[1];
  const Lane blue = origin.at[2];
  put(block, 39, 6, (blue & 7) | (blue & 24) << 1);
  put(block, 48, 7, blue >> 5 | (green & 63) << 1);
  put(block, 56, 7, green >> 6 | red << 1);
  // The spare bits mark the mode: read as ETC1, red and green must stay in range, and blue leave
  // it.
  put(block, 63, 1, (red >> 1) & 1);
  put(block, 55, 1, (green >> 1) & 1);
  put(block, 42, 6, pick(((blue >> 3) & 3) + ((blue >> 1) & 3) > 3, Lane(0x38), Lane(1)));
  return big_endian(block);
}

KERNEL Candidate planar(IN(Texels) texels, Lane gain) {
  Color origin = no_color();
  Color across = no_color();
  Color down = no_color();
  Lane error = Lane(0);
  UNROLL for (int c = 0; c < 3; ++c) {
    const int bits = c == 1 ? 7 : 6;
    Lane columns[4] = {Lane(0), Lane(0), Lane(0), Lane(0)};
    Lane rows[4] = {Lane(0), Lane(0), Lane(0), Lane(0)};
    UNROLL for (int i = 0; i < 16; ++i) {
      columns[i % 4] = columns[i % 4] + texel(texels, i, c);
      rows[i / 4] = rows[i / 4] + texel(texels, i, c);
    }
    // Forty times the slopes. From here on, values are in sixteenths.
    const Lane slope_x = (columns[3] - columns[0]) * 3 + columns[2] - columns[1];
    const Lane slope_y = (rows[3] - rows[0]) * 3 + rows[2] - rows[1];
    const Lane start =
        rows[0] + rows[1] + rows[2] + rows[3] - mul_q15(slope_x + slope_y, Lane(32768 * 3 / 5));
    origin.at[c] = nearest_code(start, bits, false, Lane(0));
    across.at[c] =
        nearest_code(start + mul_q15(slope_x * 2, Lane(32768 * 4 / 5)), bits, false, Lane(0));
    down.at[c] =
        nearest_code(start + mul_q15(slope_y * 2, Lane(32768 * 4 / 5)), bits, false, Lane(0));

    // The error leaves out the decoder's rounding and clamp.
    const Lane level = expand(origin.at[c], bits);
    const Lane step_x = (expand(across.at[c], bits) - level) * (gain >> 2);
    const Lane step_y = (expand(down.at[c], bits) - level) * (gain >> 2);
    Lane row_start = level * gain;
    UNROLL for (int y = 0; y < 4; ++y) {
      Lane value = row_start;
      UNROLL for (int x = 0; x < 4; ++x) {
        error = add_square(error, value - texel(texels, 4 * y + x, c) * gain);
        value = value + step_x;
      }
      row_start = row_start + step_y;
    }
  }
  Candidate candidate = {pack_planar(origin, across, down), error};
  return candidate;
}

OUTLINED Block encode_etc(IN(Texels) texels, bool is_etc2) {
  const Opponents block = opponents_of(texels);
  Candidate best = best_halves(block);
  if (is_etc2) keep_better(best, planar(texels, block.channel_gain));
  return best.block;
}
