#include <cmath>
#include <random>

#include "common/entropy/decoder.h"
#include "common/entropy/encoder.h"
#include "common/entropy/training.h"
#include "tests/support/checks.h"
#include "tests/support/simd_targets.h"

namespace mipstream::entropy {
namespace {

constexpr std::array kSpreads = {0.2, 1.0, 4.0, 15.0};

Pair laplacian_pair(std::mt19937& random, double spread) {
  std::exponential_distribution<double> magnitude(1 / spread);
  const auto draw = [&] {
    return static_cast<int16_t>(std::lround(magnitude(random) - magnitude(random)));
  };
  return {draw(), draw()};
}

const std::vector<Cell>& trained_cells() {
  static const std::vector<Cell> cells = [] {
    std::vector<Cell> all;
    std::mt19937 random(1);
    for (const double spread : kSpreads) {
      Histogram histogram;
      for (int sample = 0; sample < 40000; ++sample) {
        const Pair pair = laplacian_pair(random, spread);
        ++histogram[{pair.first, pair.second}];
      }
      for (const Cell& cell : fit_table(histogram)) all.push_back(cell);
    }
    return all;
  }();
  return cells;
}

struct Batch {
  size_t count;
  Bytes contexts;
  std::vector<Pair> pairs;
};

// Pairs that mostly suit their context, with outliers up to `outlier`.
std::vector<Batch> random_batches(uint32_t seed, int outlier) {
  std::mt19937 random(seed);
  std::uniform_int_distribution<int16_t> wild(-outlier - 1, outlier);
  std::vector<Batch> batches;
  for (const size_t count : {1, 0, 7, 32, 45, 1000, 8, 333}) {
    Batch batch = {count, Bytes(count + kBatchSlack, 255), std::vector<Pair>(count + kBatchSlack)};
    for (size_t index = 0; index < count; ++index) {
      batch.contexts[index] = random() % kSpreads.size();
      batch.pairs[index] = random() % 40 == 0
                               ? Pair{wild(random), wild(random)}
                               : laplacian_pair(random, kSpreads[batch.contexts[index]]);
    }
    batches.push_back(batch);
  }
  return batches;
}

Bytes encode(const std::vector<Batch>& batches, uint32_t lanes) {
  const EncodeTables tables(trained_cells());
  Encoder encoder(tables);
  for (const Batch& batch : batches)
    encoder.put(batch.contexts.data(), batch.pairs.data(), batch.count);
  Bytes bytes;
  encoder.finish(bytes, lanes);
  return bytes;
}

Result<std::vector<Pair>> decode(ByteSpan bytes, const std::vector<Batch>& batches,
                                 decltype(decode_simd) decode_batch) {
  static const DecodeTables tables(trained_cells());
  MIPSTREAM_ASSIGN(Stream stream, open_stream(bytes));
  std::vector<Pair> all;
  for (const Batch& batch : batches) {
    std::vector<Pair> pairs(batch.count + kBatchSlack);
    decode_batch(stream, tables, batch.contexts.data(), batch.count, pairs.data());
    all.insert(all.end(), pairs.begin(), pairs.end() - kBatchSlack);
  }
  MIPSTREAM_TRY(close_stream(stream));
  return all;
}

TEST(Entropy, EveryTargetWritesAndReadsTheSameStream) {
  for (uint32_t lanes = 1; lanes <= kMaxLanes; lanes *= 2) {
    for (const int outlier : {20, 127, 32767}) {
      const std::vector<Batch> batches = random_batches(lanes + outlier, outlier);
      std::vector<Pair> expected;
      for (const Batch& batch : batches)
        expected.insert(expected.end(), batch.pairs.begin(), batch.pairs.end() - kBatchSlack);
      const Bytes bytes = encode(batches, lanes);
      EXPECT_TRUE(test::value_of(decode(bytes, batches, decode_scalar)) == expected);
      test::on_each_simd_target([&] {
        EXPECT_EQ(encode(batches, lanes), bytes);
        EXPECT_TRUE(test::value_of(decode(bytes, batches, decode_simd)) == expected);
      });
    }
  }
}

TEST(Entropy, EveryTruncationIsAnError) {
  const std::vector<Batch> batches = random_batches(3, 300);
  const Bytes whole = encode(batches, 32);
  for (size_t size = 0; size < whole.size(); ++size) {
    const Bytes prefix(whole.begin(), whole.begin() + size);
    ASSERT_FALSE(decode(prefix, batches, decode_scalar).ok()) << size;
    ASSERT_FALSE(decode(prefix, batches, decode_simd).ok()) << size;
  }
}

TEST(Entropy, ComesCloseToTheEntropyOfUnseenData) {
  std::mt19937 random(2);
  for (size_t context = 0; context < kSpreads.size(); ++context) {
    constexpr size_t kCount = 50000;
    Batch batch = {kCount, Bytes(kCount + kBatchSlack, context),
                   std::vector<Pair>(kCount + kBatchSlack)};
    std::map<int, double> seen;
    for (size_t index = 0; index < kCount; ++index) {
      batch.pairs[index] = laplacian_pair(random, kSpreads[context]);
      ++seen[batch.pairs[index].first];
      ++seen[batch.pairs[index].second];
    }
    double bits = 0;
    for (const auto& entry : seen) bits -= entry.second * std::log2(entry.second / (2 * kCount));
    // The widest spread outgrows 1,024 slots, and pays for escapes.
    const double allowed = kSpreads[context] < 10 ? 1.02 : 1.05;
    EXPECT_LT(encode({batch}, 8).size() * 8.0, bits * allowed) << kSpreads[context];
  }
}

}  // namespace
}  // namespace mipstream::entropy
