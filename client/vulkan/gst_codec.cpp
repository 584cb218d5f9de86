#include "client/vulkan/gst_codec.h"

#include <array>

#include "common/codecs/codecs.h"
#include "common/gst/haar.h"
#include "common/gst/model.h"

namespace mipstream::vulkan {
namespace {

using client::DecodeJob;

uint32_t parts(const DecodeJob& job) { return gst::parts_of(job.recipe.coded_format).size(); }

uint32_t planes(const DecodeJob& job) {
  uint32_t count = 0;
  for (const gst::PartKind kind : gst::parts_of(job.recipe.coded_format))
    count += gst::plane_count(kind);
  return count;
}

uint32_t padded_blocks(const DecodeJob& job) {
  return gst::Part(gst::PartKind::kBc1, gst::Mode::kDictionary, job.width, job.height).blocks();
}

// This and the next are for shaders/gst_part.glsl.
uint32_t gst_work_words(const DecodeJob& job) {
  constexpr uint32_t kArrays = 15;
  return parts(job) * kArrays * (padded_blocks(job) + 64);
}

std::vector<uint32_t> gst_tables() {
  std::vector<uint32_t> words;
  // At these steps the shifts cancel, which leaves the scales themselves.
  for (uint32_t index = 0; index < 3 * 6 * 3; ++index) {
    words.push_back(gst::band_step(1 << 14, index / 18, index / 3 % 6, index % 3));
  }
  for (uint32_t plane = 0; plane < 3; ++plane) words.push_back(gst::spread_step(1 << 15, plane));
  for (int index = 0; index < 4 * 16; ++index)
    words.push_back(gst::haar_weight(index / 16, index % 16));
  const gst::DecodeModel& model = gst::built_in_decode_model();
  for (const std::span<const uint32_t> table :
       {std::span(model.patterns), model.lossy_tables.slots(), model.exact_tables.slots()}) {
    words.insert(words.end(), table.begin(), table.end());
  }
  return words;
}

constexpr std::array kStages = {Stage{"gst_symbols", [](const DecodeJob&) { return 1U; }},
                                Stage{"gst_means", planes}, Stage{"gst_links", parts},
                                Stage{"gst_blocks", [](const DecodeJob& job) {
                                        return parts(job) * ((padded_blocks(job) + 63) / 64);
                                      }}};

}  // namespace

GpuCodec gst_codec() {
  return {Codec::kGst, traits(Codec::kGst).formats, kStages, gst_work_words, gst_tables};
}

}  // namespace mipstream::vulkan
