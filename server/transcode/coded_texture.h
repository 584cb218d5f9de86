// One pass over a whole texture at fixed settings, and the .mstx file that it makes.
#pragma once

#include <array>
#include <optional>

#include "common/container/file.h"
#include "server/transcode/scratch.h"
#include "server/transcode/tile_coder.h"

namespace mipstream::transcode {

// Levels 0, 1 and 2 are the ones whose error a pass can measure.
inline constexpr uint32_t kMeasuredLevels = 3;
using QualityLifts = std::array<float, kMeasuredLevels>;

struct PassOptions {
  unsigned threads = 0;  // 0 is one for each core; the bytes do not depend on it
  bool measure_psnr = false;
  QualityLifts lifts = {};  // added to the quality of those levels, outside the tail
  // Holds the payloads of a source that is on disk itself (see ScratchFile::create).
  std::filesystem::path scratch_folder;
  Progress progress;
  // A hash of all that decides the bytes (see recipe_revision), or else they are hashed themselves.
  std::optional<uint64_t> revision;
};

class CodedTexture {
 public:
  // Takes resolved settings.
  static Result<CodedTexture> encode(const TileSource& source, const EncodeSettings& settings,
                                     const PassOptions& options);

  const TextureInfo& texture() const { return texture_; }
  uint64_t file_size() const { return layout_.size(); }
  // Of level 0 by the role's metric, if it was measured.
  std::optional<double> psnr() const;
  // The same of level 1 or 2; infinite where the tail holds the level.
  double mip_psnr(uint32_t level) const;
  const std::optional<ErrorSum>& error() const { return error_; }

  Status write(const container::FileLayout::Sink& sink) const;

 private:
  class Pass;

  // Chunks are sealed only as they are written, since the revision may be a hash of every payload.
  struct Payload {
    TileId tile;
    uint32_t size = 0;
    uint64_t hash = 0;
    Bytes bytes;
    uint64_t spill_offset = 0;  // in place of the bytes, if there is a spill file
  };

  double psnr_of(const ErrorSum& error) const;
  void list_tiles();
  size_t index_of(const TileId& tile) const;
  Status lay_out(const std::vector<Bytes>& tail_payloads, std::optional<uint64_t> revision);

  TextureInfo texture_;
  std::vector<Payload> payloads_;     // in the file's order
  std::vector<size_t> level_starts_;  // in payloads_, by level
  std::optional<ScratchFile> spill_;
  uint32_t tail_checksum_ = 0;
  container::FileLayout layout_;
  std::optional<ErrorSum> error_;
  std::array<std::optional<ErrorSum>, kMeasuredLevels> mip_errors_;
};

}  // namespace mipstream::transcode
