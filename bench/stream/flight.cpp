#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "bench/stream/jpeg_player.h"
#include "bench/stream/parts.h"
#include "bench/stream/sdk_player.h"

namespace mipstream::bench {
namespace {

// Enough for every texture, so that the link is the only limit.
constexpr uint64_t kAmpleBudget = uint64_t{4} << 30;

// One player's way through the first view and the flight.
class Run {
 public:
  Run(Player& player, const Scene& scene, Coding SceneTexture::*coding)
      : player_(player), scene_(scene), coding_(coding) {}

  bool finished() const { return finished_; }

  Status step(const std::vector<Frame>& frames, double seconds) {
    if (finished_) return {};
    // By the clock, so that a late frame does not slow the camera.
    const size_t index =
        departure_ ? std::min<size_t>((seconds - *departure_) / kFrameSeconds, frames.size() - 1)
                   : 0;
    MIPSTREAM_TRY(player_.show(frames[index]));
    if (departure_) {
      finished_ = index + 1 == frames.size() && player_.settled();
      return {};
    }
    const auto has_picture = [&](const Sight& sight) { return player_.level(sight.texture); };
    if (std::isnan(all_pictures_) && std::all_of(frames[0].begin(), frames[0].end(), has_picture)) {
      all_pictures_ = seconds;
    }
    quality_.push_back({seconds, frame_psnr(frames[0])});
    if (player_.settled()) departure_ = seconds;
    return {};
  }

  double all_pictures_seconds() const { return all_pictures_; }
  double final_psnr() const { return quality_.back().psnr; }
  // From when it stays there.
  double near_final_seconds() const {
    size_t index = quality_.size() - 1;
    while (index > 0 && quality_[index - 1].psnr >= final_psnr() - 1) --index;
    return quality_[index].seconds;
  }
  double megabytes() const { return player_.bytes_received() / 1e6; }

 private:
  struct Moment {
    double seconds;
    double psnr;
  };

  double frame_psnr(const Frame& frame) const {
    double error = 0;
    for (const Sight& sight : frame) {
      const std::vector<double>& errors = (scene_.textures[sight.texture].*coding_).squared_errors;
      error += errors[player_.level(sight.texture).value_or(errors.size() - 1)];
    }
    return psnr(error, 3 * scene_.first_frame_samples);
  }

  Player& player_;
  const Scene& scene_;
  Coding SceneTexture::*coding_;
  std::vector<Moment> quality_;
  double all_pictures_ = NAN;
  std::optional<double> departure_;
  bool finished_ = false;
};

Status fly(const Stage& stage, const LinkShape& link, const std::vector<Frame>& frames,
           Table& table) {
  const Scene& scene = stage.scene;
  MIPSTREAM_ASSIGN(const auto sdk, SdkPlayer::create(names_of(scene), stage.server.port(), link,
                                                     {.gpu_budget = kAmpleBudget}));
  const auto whole_files = make_jpeg_player(scene, Baseline::kWholeFiles, link);
  const auto by_level = make_jpeg_player(scene, Baseline::kByLevel, link);
  // Side by side, each on its own link, so that a busy machine slows them alike.
  std::array<Run, 3> runs = {Run(*sdk, scene, &SceneTexture::ours),
                             Run(*whole_files, scene, &SceneTexture::jpeg),
                             Run(*by_level, scene, &SceneTexture::jpeg)};
  FrameClock clock;
  while (!std::all_of(runs.begin(), runs.end(), std::mem_fn(&Run::finished))) {
    for (Run& run : runs) MIPSTREAM_TRY(run.step(frames, clock.seconds()));
    MIPSTREAM_TRY(clock.wait_for_frame());
  }

  const auto add = [&](const char* what, double (Run::*figure)() const, bool compare) {
    const auto of = [&](size_t run) { return (runs[run].*figure)(); };
    table.add({link.name(), what, of(0), of(1), of(2), compare ? of(0) / of(1) : NAN,
               compare ? of(0) / of(2) : NAN});
  };
  add("seconds until all in view have a picture", &Run::all_pictures_seconds, true);
  add("seconds until within 1 dB of the final frame", &Run::near_final_seconds, true);
  add("dB of the final frame", &Run::final_psnr, false);
  add("MB over the whole path", &Run::megabytes, true);

  MIPSTREAM_TRY(sdk->settle(frames[0]));
  return sdk->check_against_files(frames[0], scene.folder);
}

// What each would take on a link of no limit, if it fetched nothing ahead of need.
void add_needed_bytes(const Scene& scene, const std::vector<Frame>& frames, Table& table) {
  std::array<double, 3> megabytes = {};
  std::vector<uint32_t> held(scene.textures.size(), UINT32_MAX);
  for (const Frame& frame : frames) {
    for (const Sight& sight : frame) {
      const SceneTexture& texture = scene.textures[sight.texture];
      const uint32_t before = held[sight.texture];
      if (sight.level() >= before) continue;
      held[sight.texture] = sight.level();
      const auto ours = texture.ours.bytes.begin();
      const size_t end = std::min<size_t>(before, texture.ours.bytes.size());
      megabytes[0] += std::accumulate(ours + sight.level(), ours + end, 0.0) / 1e6;
      if (before == UINT32_MAX) megabytes[1] += texture.jpeg.bytes[0] / 1e6;
      megabytes[2] += texture.jpeg.bytes[sight.level()] / 1e6;
    }
  }
  table.add({"any", "MB that the path needs, from the files' sizes", megabytes[0], megabytes[1],
             megabytes[2], megabytes[0] / megabytes[1], megabytes[0] / megabytes[2]});
}

// All of each texture, from `first` to before `end`, at level 0.
Frame close_up(uint32_t first, uint32_t end) {
  Frame frame;
  for (uint32_t texture = first; texture < end; ++texture)
    frame.push_back({texture, 0, 0, 0, 1, 1});
  return frame;
}

uint64_t bytes_of(const Scene& scene, const Frame& frame) {
  uint64_t sum = 0;
  for (const Sight& sight : frame) {
    const std::vector<uint64_t>& levels = scene.textures[sight.texture].ours.bytes;
    sum = std::accumulate(levels.begin(), levels.end(), sum);
  }
  return sum;
}

// All that arrives after the jump, less the new view's payloads. So framing counts as the old view.
Result<double> bytes_for_old_view(const Stage& stage, const LinkShape& link, double progress) {
  const Frame old_view = close_up(1, stage.scene.textures.size());
  const Frame new_view = close_up(0, 1);
  // With no prefetch, the new view's bytes are known exactly.
  MIPSTREAM_ASSIGN(
      const auto sdk,
      SdkPlayer::create(names_of(stage.scene), stage.server.port(), link,
                        {.flags = MIPSTREAM_CLIENT_NO_PREFETCH, .gpu_budget = kAmpleBudget}));
  constexpr double kLongestSeconds = 6;
  const double most = std::min<double>(bytes_of(stage.scene, old_view) / 2.0,
                                       link.bits_per_second / 8 * kLongestSeconds);
  FrameClock clock;
  while (sdk->bytes_received() < progress * most) {
    MIPSTREAM_TRY(sdk->show(old_view));
    MIPSTREAM_TRY(clock.wait_for_frame());
  }
  const uint64_t before = sdk->bytes_received();
  MIPSTREAM_TRY(sdk->show(new_view));
  MIPSTREAM_TRY(sdk->settle(new_view));
  for (FrameClock after; after.seconds() < 3 * link.round_trip;) {
    MIPSTREAM_TRY(after.wait_for_frame());
    MIPSTREAM_TRY(sdk->show(new_view));
  }
  MIPSTREAM_TRY(sdk->check_against_files(new_view, stage.scene.folder));
  return static_cast<double>(sdk->bytes_received() - before - bytes_of(stage.scene, new_view));
}

}  // namespace

Status measure_flight(const Stage& stage, double seconds, Report& report) {
  std::vector<Frame> frames;
  const auto last = static_cast<size_t>(std::ceil(seconds / kFrameSeconds));
  for (size_t index = 0; index <= last; ++index) {
    frames.push_back(stage.scene.field.frame(static_cast<double>(index) / last));
  }
  const std::vector<uint32_t> counts = finest_level_counts(frames);
  report
      .table("scene",
             "Textures of 1024² in a 1920×1080 viewport, and the finest level that they need",
             {"textures", "in_first_view", "level_0", "level_1", "level_2", "coarser",
              "flight_seconds"})
      .add({1.0 * stage.scene.textures.size(), 1.0 * frames[0].size(), 1.0 * counts[0],
            1.0 * counts[1], 1.0 * counts[2],
            std::accumulate(counts.begin() + 3, counts.end(), 0.0), seconds});
  Table& table = report.table(
      "flight", "The SDK beside JPEG of equal PSNR, as whole files and as one file a level",
      {"link", "measure", "ours", "whole_jpeg", "level_jpeg", "ratio_to_whole", "ratio_to_level"});
  for (const LinkShape& link : stage.links) MIPSTREAM_TRY(fly(stage, link, frames, table));
  add_needed_bytes(stage.scene, frames, table);
  return {};
}

Status measure_jumps(const Stage& stage, Report& report) {
  constexpr int kJumps = 5;
  Table& table =
      report.table("jump", "KiB that arrive for the old view after the camera jumps, of five jumps",
                   {"link", "median", "worst", "bandwidth_delay_plus_64"});
  for (const LinkShape& link : stage.links) {
    std::vector<double> kibibytes;
    for (int jump = 1; jump <= kJumps; ++jump) {
      MIPSTREAM_ASSIGN(const double bytes, bytes_for_old_view(stage, link, 1.0 * jump / kJumps));
      kibibytes.push_back(bytes / 1024);
    }
    std::sort(kibibytes.begin(), kibibytes.end());
    table.add({link.name(), kibibytes[kJumps / 2], kibibytes.back(),
               link.bandwidth_delay_bytes() / 1024 + 64});
  }
  return {};
}

}  // namespace mipstream::bench
