#pragma once

#include <span>
#include <vector>

#include "common/core/image.h"
#include "common/gst/model.h"

namespace mipstream::gst::training {

// A tile, and how to code it.
struct Sample {
  Image texels;
  Format format;
  float quality;
};

// Entropy-constrained vector quantisation on the lattice of two-bit selectors. Most used first.
std::vector<uint32_t> train_patterns(std::span<const Sample> samples);

// Each alternates between running the encoder and fitting tables to what it chose.
std::vector<entropy::Cell> train_lossy_tables(std::span<const Sample> samples,
                                              std::span<const uint32_t> patterns);
std::vector<entropy::Cell> train_exact_tables(std::span<const Sample> samples, TrainedData lossy);

}  // namespace mipstream::gst::training
