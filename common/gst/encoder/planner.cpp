#include "common/gst/encoder/planner.h"

#include <cmath>
#include <limits>

#include "common/blocks/blocks.h"

namespace mipstream::gst {
namespace {

// Below this, rounding twice (to the wavelet's steps, then to 5:6:5) can cost more than sending a
// block encoder's own output.
constexpr float kLambdaForFinishedBlocks = 15;

// The eye finds errors in calm areas first, and above all on gentle slopes, where flat blocks show
// as steps. It forgives them in busy areas. This is the factor on a block's lambda that follows.
float masking(const Part& part, std::span<const SourceBlock> blocks, uint32_t index) {
  const SourceBlock& block = blocks[index];
  const uint32_t x = index % part.columns;
  float calmest = block.energy;
  for (const uint32_t beside : {x > 0 ? index - 1 : index, x + 1 < part.columns ? index + 1 : index,
                                index - part.columns, index + part.columns}) {
    if (beside < blocks.size()) calmest = std::min(calmest, blocks[beside].energy);
  }
  const float busyness = (calmest + std::sqrt(calmest * block.energy)) / 800;

  float across = 0;
  float down = 0;
  for (int texel = 0; texel < 16; ++texel) {
    across += block.line[texel] * (static_cast<float>(texel & 3) - 1.5F);
    down += block.line[texel] * (static_cast<float>(texel >> 2) - 1.5F);
  }
  const float slope_share = (across * across + down * down) / 20 / (block.energy + 1);
  const float gentleness = 3000 / (3000 + block.energy);
  return std::min(std::sqrt(1 + busyness), 16.0F) / (1 + 1.5F * slope_share * gentleness);
}

// Masking raises most blocks' lambda, so it goes with a coarser step.
int step_of(float lambda, Tuning tuning) {
  const float scale = tuning == Tuning::kVisual ? 36 : 27;
  return std::clamp(static_cast<int>(std::sqrt(lambda) * scale), 1, kMaxStep);
}

int channel_of(Format format, size_t index) { return format == Format::kBc3 ? 3 : index; }

class BitCounter final : public PairChannel {
 public:
  explicit BitCounter(const entropy::EncodeTables& tables) : tables_(tables) {}

  void transfer(const uint8_t* contexts, Pair* pairs, size_t count) override {
    for (size_t at = 0; at < count; ++at) cost_ += tables_.cost(contexts[at], pairs[at]);
  }
  double bits() const { return static_cast<double>(cost_) / 256; }

 private:
  const entropy::EncodeTables& tables_;
  uint64_t cost_ = 0;
};

}  // namespace

float lambda_of(float quality) {
  // About 3% more bytes for each step of quality. A polynomial is the same on every machine.
  const float loss = 100 - quality;
  const float root = 1.5F + loss * (0.06F + loss * loss * 0.00004F);
  return root * root;
}

Plan& Planner::plan(ImageView source, size_t index, const EncodeSettings& settings, Modes modes) {
  best_cost_ = std::numeric_limits<double>::infinity();
  lambda_ = lambda_of(settings.quality);
  if (settings.lossless) {
    offer_exact(source, index, 0);
    return *best_;
  }
  plan_lossy(source, index, settings, modes);
  if (modes == Modes::kAll && lambda_ < kLambdaForFinishedBlocks &&
      settings.format != Format::kEtc1) {
    offer_finished_blocks(source, index, settings);
  }
  return *best_;
}

void Planner::plan_lossy(ImageView texels, size_t index, const EncodeSettings& settings,
                         Modes modes) {
  Part& part = start_->part = {parts_of(settings.format)[index], Mode::kDictionary, texels.width,
                               texels.height};
  part.step = step_of(lambda_, settings.tuning);
  blocks_.clear();
  for (uint32_t y = 0; y < part.rows; ++y) {
    for (uint32_t x = 0; x < part.columns; ++x) {
      blocks_.push_back(read_block(texels, x, y, part.kind, channel_of(settings.format, index)));
    }
  }
  for (uint32_t block = 0; block < part.blocks(); ++block) {
    blocks_[block].lambda =
        lambda_ * (settings.tuning == Tuning::kVisual ? masking(part, blocks_, block) : 1);
  }
  const LossyJob job = {model_, blocks_, lambda_, settings.effort, means_};
  plan_means(job, *start_);

  const auto attempt = [&](Mode mode, uint8_t matrix) {
    trial_->part = part;
    trial_->part.mode = mode;
    trial_->part.variant = matrix;
    trial_->symbols.details = start_->symbols.details;
    const double error =
        mode == Mode::kDictionary ? plan_dictionary(job, *trial_) : plan_haar(job, *trial_);
    settle_biases(model_, *trial_);
    return offer(error);
  };
  if (modes == Modes::kAll || modes == Modes::kDictionary) attempt(Mode::kDictionary, 0);
  if (modes == Modes::kDictionary || (modes == Modes::kAll && settings.effort < 3)) return;

  // The other size and the other matrices gain a few percent at most, so they are only tried if
  // the first comes that close.
  const Mode first = modes == Modes::kHaar4 ? Mode::kHaar4 : Mode::kHaar8;
  const double first_cost = attempt(first, 0);
  if (first_cost > best_cost_ * (1 + 0.005 * settings.effort)) return;
  const Mode better =
      modes == Modes::kAll && attempt(Mode::kHaar4, 0) < first_cost ? Mode::kHaar4 : first;
  for (uint8_t matrix = 1; matrix < 4 && matrix + 3 <= settings.effort; ++matrix)
    attempt(better, matrix);
}

void Planner::offer_finished_blocks(ImageView texels, size_t index,
                                    const EncodeSettings& settings) {
  Image blocks(texels.width, texels.height, settings.format);
  Image decoded(texels.width, texels.height);
  if (!encode_blocks(texels, blocks.mutable_view(), std::max(settings.effort, kLeastFineEffort))
           .ok() ||
      !decode_blocks(blocks.view(), decoded.mutable_view()).ok()) {
    return;
  }
  // Over the same blocks as the lossy modes, with the edge repeated as they have it.
  const Part& part = start_->part;
  double error = 0;
  for (uint32_t block = 0; block < part.blocks(); ++block) {
    const SourceBlock made = read_block(decoded.view(), block % part.columns, block / part.columns,
                                        part.kind, channel_of(settings.format, index));
    for (int value = 0; value < 48; ++value) {
      const auto in = [value](const SourceBlock& of) {
        return static_cast<int>(of.texels[value / 3] >> value % 3 * 16 & 255);
      };
      const int gap = in(made)-in(blocks_[block]);
      error += gap * gap / blocks_[block].lambda;
    }
  }
  offer_exact(blocks.view(), index, error);
}

void Planner::offer_exact(ImageView blocks, size_t index, double error) {
  for (uint8_t variant = 0; variant < kExactVariants; ++variant) {
    trial_->part = {parts_of(blocks.format)[index], Mode::kExact, blocks.width, blocks.height};
    trial_->part.variant = variant;
    plan_exact(model_, blocks, index, *trial_);
    offer(error);
  }
}

double Planner::offer(double error) {
  const bool exact = trial_->part.mode == Mode::kExact;
  BitCounter counter(exact ? model_.exact_tables : model_.lossy_tables);
  transfer_symbols(trial_->part, trial_->symbols, counter);
  Bytes header;
  write_header(trial_->part, header);
  const double cost = error + counter.bits() + 8 * header.size();
  if (cost < best_cost_) {
    best_cost_ = cost;
    std::swap(best_, trial_);
  }
  return cost;
}

}  // namespace mipstream::gst
