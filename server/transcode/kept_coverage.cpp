#include "server/transcode/kept_coverage.h"

#include "common/mips/coverage.h"

namespace mipstream::transcode {
namespace {

class KeptCoverage final : public TileSource {
 public:
  KeptCoverage(std::unique_ptr<TileSource> plain, const AlphaTest& test)
      : plain_(std::move(plain)), test_(test) {
    facts_ = plain_->facts();
  }

  Status find_thresholds() {
    thresholds_.resize(facts_.images());
    for (uint32_t image = 0; image < facts_.images(); ++image) {
      MIPSTREAM_ASSIGN(const CoverageCounter base, count(image, 0));
      for (uint32_t level = 1; level < facts_.levels; ++level) {
        MIPSTREAM_ASSIGN(const CoverageCounter mip, count(image, level));
        thresholds_[image].push_back(mip.threshold_for(base.coverage()));
      }
    }
    return {};
  }

  Result<ImageView> tile(const TileId& tile, Bytes& buffer) const override {
    MIPSTREAM_ASSIGN(const ImageView plain, plain_->tile(tile, buffer));
    if (tile.level == 0) return plain;
    Image bent(plain);
    keep_coverage(bent.mutable_view(), test_, thresholds_[facts_.image_of(tile)][tile.level - 1]);
    const ImageView view = bent.view();
    buffer = std::move(bent.bytes);
    return view;
  }

  bool on_disk() const override { return plain_->on_disk(); }

 private:
  Result<CoverageCounter> count(uint32_t image, uint32_t level) const {
    CoverageCounter counter(test_, facts_.format);
    const Extent grid = facts_.pyramid().grid(level);
    Bytes buffer;
    for (uint32_t y = 0; y < grid.height; ++y) {
      for (uint32_t x = 0; x < grid.width; ++x) {
        const TileId tile = {image / facts_.faces, image % facts_.faces, level, y, x};
        MIPSTREAM_ASSIGN(const ImageView texels, plain_->tile(tile, buffer));
        counter.add(texels);
      }
    }
    return counter;
  }

  std::unique_ptr<TileSource> plain_;
  AlphaTest test_;
  std::vector<std::vector<uint32_t>> thresholds_;  // by image, and by level from 1
};

}  // namespace

Result<std::unique_ptr<TileSource>> with_kept_coverage(std::unique_ptr<TileSource> source,
                                                       float cutoff) {
  const bool mask = source->facts().role == Role::kMask;
  if (!(cutoff > 0 && cutoff < 1) || !(mask || source->facts().has_alpha)) return source;
  auto kept = std::make_unique<KeptCoverage>(std::move(source), AlphaTest{mask ? 0U : 3U, cutoff});
  MIPSTREAM_TRY(kept->find_thresholds());
  return std::unique_ptr<TileSource>(std::move(kept));
}

}  // namespace mipstream::transcode
