// The bits of a block, and ways to fill them. A block of eight bytes uses the first four words.

// Sixteen bits a word, lowest first. Bits above those are to be ignored.
struct Block {
  Lane words[8];
};

KERNEL Block no_bits() {
  Block block;
  UNROLL for (int i = 0; i < 8; ++i) block.words[i] = Lane(0);
  return block;
}

KERNEL Block joined(IN(Block) first, IN(Block) second) {
  Block block;
  UNROLL for (int i = 0; i < 8; ++i) block.words[i] = i < 4 ? first.words[i] : second.words[i % 4];
  return block;
}

KERNEL Lane bytes_exchanged(Lane word) { return word << 8 | ((word >> 8) & 255); }

// Of eight bytes.
KERNEL Block big_endian(IN(Block) block) {
  Block result = block;
  UNROLL for (int i = 0; i < 4; ++i) result.words[i] = bytes_exchanged(block.words[3 - i]);
  return result;
}

// A word's bits in the opposite order.
KERNEL Lane backwards(Lane word) {
  const Lane pairs = (word & 0x5555) << 1 | ((word >> 1) & 0x5555);
  const Lane nibbles = (pairs & 0x3333) << 2 | ((pairs >> 2) & 0x3333);
  return bytes_exchanged((nibbles & 0x0F0F) << 4 | ((nibbles >> 4) & 0x0F0F));
}

KERNEL void put(INOUT(Block) block, int position, int bits, Lane value) {
  const int word = position / 16;
  const int shift = position % 16;
  block.words[word] = block.words[word] | (value << shift);
  if (shift + bits > 16 && word < 7) {
    block.words[word + 1] = block.words[word + 1] | (value >> (16 - shift));
  }
}

// An anchor texel's index has no top bit. Where it would need one, the line is turned around.
KERNEL Mask needs_reversal(Lane anchor_step) { return anchor_step > -1; }

KERNEL Lane first_end(IN(Endpoints) ends, int channel, Mask reversed) {
  return pick(reversed, ends.high.at[channel], ends.low.at[channel]);
}

KERNEL Lane second_end(IN(Endpoints) ends, int channel, Mask reversed) {
  return pick(reversed, ends.low.at[channel], ends.high.at[channel]);
}

// Both ends of a channel, without their p-bits.
KERNEL void put_ends(INOUT(Block) block, int position, int bits, IN(Endpoints) ends, int channel,
                     Mask reversed) {
  put(block, position, bits, first_end(ends, channel, reversed) >> (ends.bits - bits));
  put(block, position + bits, bits, second_end(ends, channel, reversed) >> (ends.bits - bits));
}

KERNEL Lane inversion_of(int index_bits, Mask reversed) {
  return pick(reversed, Lane((1 << index_bits) - 1), Lane(0));
}

KERNEL Lane index_of(Lane step, int index_bits, Mask reversed) {
  return (step + (1 << (index_bits - 1))) ^ inversion_of(index_bits, reversed);
}

KERNEL void put_steps(INOUT(Block) block, int position, int bits, IN(PerTexel) steps) {
  const Mask reversed = needs_reversal(steps.at[0]);
  put(block, position, bits - 1, index_of(steps.at[0], bits, reversed));
  UNROLL for (int i = 1; i < 16; ++i) {
    put(block, position + i * bits - 1, bits, index_of(steps.at[i], bits, reversed));
  }
}

struct Candidate {
  Block block;
  Lane error;
};

KERNEL void keep_where(INOUT(Candidate) best, Mask wanted, IN(Block) block, Lane error) {
  UNROLL for (int i = 0; i < 8; ++i) {
    best.block.words[i] = pick(wanted, block.words[i], best.block.words[i]);
  }
  best.error = pick(wanted, error, best.error);
}

KERNEL void keep_better(INOUT(Candidate) best, IN(Candidate) other) {
  keep_where(best, best.error > other.error, other.block, other.error);
}

struct Attempt {
  Block block;
  Mask is_hard;  // a slower encoder is to replace the block
};
