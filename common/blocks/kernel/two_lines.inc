// Splits a block between two lines. The includer defines a format's partitions: kTwoSubsets[64],
// with bit i set where texel i is in the second subset, and partition_tag(number), the 10 bits that
// it wants to know of each.

struct Partition {
  Lane members;  // of the second subset
  Lane count;
  Lane tag;
};

// The partition whose two subsets differ most in the mean of `values`, which lie within ±255.
OUTLINED Partition best_partition(IN(PerTexel) values, bool thorough) {
  const Lane mean = sum_of(values) >> 2;
  PerTexel centred;
  UNROLL for (int i = 0; i < 16; ++i) centred.at[i] = values.at[i] * 4 - mean;

  // 2^15 * sqrt(15 / (n * (16 - n))) for a subset of n texels.
  const int balance[16] = {0,     32767, 23984, 20322, 18318, 17113, 16384, 15989,
                           15864, 15989, 16384, 17113, 18318, 20322, 23984, 32767};
  Lane best_score = Lane(-1);
  Lane members = Lane(0);
  Lane facts = Lane(0);
  UNROLL_ON_CPU for (int number = 0; number < 64; ++number) {
    // The later ones seldom win.
    if (number == 32 && !thorough) break;
    Lane sum = Lane(0);
    int count = 0;
    UNROLL for (int i = 0; i < 16; ++i) {
      const int member = kTwoSubsets[number] >> i & 1;
      if (member == 1) sum = sum + centred.at[i];
      count += member;
    }
    const Lane score = mul_q15(abs(sum), Lane(balance[count]));
    const Mask better = score > best_score;
    best_score = max(score, best_score);
    members = pick(better, Lane(kTwoSubsets[number]), members);
    facts = pick(better, Lane(count | partition_tag(number) << 4), facts);
  }
  Partition split = {members, facts & 15, facts >> 4};
  return split;
}

// Red less blue: of the simple features, the one that tells two colours apart most often.
KERNEL PerTexel warmth(IN(Texels) texels) {
  PerTexel values;
  UNROLL for (int i = 0; i < 16; ++i) values.at[i] = texel(texels, i, 0) - texel(texels, i, 2);
  return values;
}

// A second line helps along the first, at a strong edge, or across it, where colours differ. So
// the features are what the first line misses in red and blue, the place on it, and warmth.
KERNEL PerTexel split_feature(IN(Texels) texels, IN(Fit) one_line, int number) {
  if (number == 3) return warmth(texels);
  PerTexel feature = one_line.steps;
  UNROLL for (int c = 0; c < 3; c += 2) {
    if (number != c) continue;
    UNROLL for (int i = 0; i < 16; ++i) {
      feature.at[i] =
          texel(texels, i, c) - decoded(one_line.ends, c, weight_of(one_line.steps.at[i], 4));
    }
  }
  return feature;
}

KERNEL Subset side_of(IN(Partition) split, int side, int index_bits) {
  Subset subset = {false,
                   side == 0 ? split.members ^ -1 : split.members,
                   side == 0 ? 16 - split.count : split.count,
                   0,
                   3,
                   index_bits};
  return subset;
}

struct TwoLines {
  Endpoints first;
  Endpoints second;
  PerTexel steps;
};

KERNEL TwoLines no_lines(int bits) {
  TwoLines lines;
  Endpoints none = {no_color(), no_color(), bits};
  lines.first = none;
  lines.second = none;
  UNROLL for (int i = 0; i < 16; ++i) lines.steps.at[i] = Lane(0);
  return lines;
}

// Called for each subset in turn. A subset's steps are 0 outside it, so they simply add.
KERNEL void add_line(INOUT(TwoLines) lines, IN(Endpoints) ends, IN(PerTexel) steps) {
  lines.first = lines.second;
  lines.second = ends;
  UNROLL for (int i = 0; i < 16; ++i) lines.steps.at[i] = lines.steps.at[i] + steps.at[i];
}
