#include "bench/train_wavelet/clustering.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdlib>
#include <numeric>

namespace mipstream::train {
namespace {

size_t value_class(int value) {
  const auto size = static_cast<uint32_t>(std::abs(value));
  const int rank =
      size < 3 ? static_cast<int>(size) : std::min<int>(1 + std::bit_width(size - 1), 8);
  return 8 + (value < 0 ? -rank : rank);
}

Signature code_lengths(const Signature& counts) {
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  Signature lengths;
  // The floor is about what an escape costs.
  for (size_t index = 0; index < counts.size(); ++index)
    lengths[index] = -std::log2(counts[index] / total + 1e-6);
  return lengths;
}

double bits(const Signature& counts, const Signature& lengths) {
  return std::transform_reduce(counts.begin(), counts.end(), lengths.begin(), 0.0);
}

struct Member {
  size_t index;
  double own_bits;  // with a table to itself
  double bits;
  uint32_t group;
};

}  // namespace

size_t signature_index(entropy::Pair pair) {
  return value_class(pair.first) * kValueClasses + value_class(pair.second);
}

std::vector<uint32_t> cluster(const std::vector<Signature>& signatures, uint32_t groups) {
  std::vector<Member> members;
  for (size_t index = 0; index < signatures.size(); ++index) {
    if (signatures[index] == Signature{}) continue;
    members.push_back(
        {index, bits(signatures[index], code_lengths(signatures[index])), HUGE_VAL, 0});
  }
  const auto offer = [&](const Signature& centre, uint32_t group) {
    if (centre == Signature{}) return;
    const Signature lengths = code_lengths(centre);
    for (Member& member : members) {
      const double offered = bits(signatures[member.index], lengths);
      if (offered < member.bits) member = {member.index, member.own_bits, offered, group};
    }
  };
  const auto settle = [&](uint32_t count) {
    std::vector<Signature> centres(count);
    for (Member& member : members) {
      Signature& centre = centres[member.group];
      std::ranges::transform(centre, signatures[member.index], centre.begin(), std::plus());
      member.bits = HUGE_VAL;
    }
    for (uint32_t group = 0; group < count; ++group) offer(centres[group], group);
  };

  // Each new group starts from the member that is worst served.
  settle(1);
  for (uint32_t group = 1; group < groups && !members.empty(); ++group) {
    const auto worst = std::ranges::max_element(
        members, {}, [](const Member& member) { return member.bits - member.own_bits; });
    offer(signatures[worst->index], group);
    settle(group + 1);
  }
  for (int round = 0; round < 15; ++round) settle(groups);

  std::vector<uint32_t> result(signatures.size());
  for (const Member& member : members) result[member.index] = member.group;
  return result;
}

}  // namespace mipstream::train
