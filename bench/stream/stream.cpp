// The suite `stream`: the real server and the real SDK, on shaped loopback links.

#include <charconv>
#include <set>
#include <sstream>

#include "bench/harness/suite.h"
#include "bench/stream/parts.h"
#include "server/sources/images.h"

namespace mipstream::bench {
namespace {

constexpr const char* kAllParts = "cold,flight,jump,crowded,large,frame";

Result<uint32_t> number(const Arguments& arguments, const std::string& name, uint32_t least,
                        uint32_t most) {
  const std::string& text = arguments.option(name);
  uint32_t value = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, value).ptr == end && value >= least && value <= most)
    return value;
  return Error{ErrorCode::kInvalidArgument, "--" + name + " takes a number from " +
                                                std::to_string(least) + " to " +
                                                std::to_string(most)};
}

std::set<std::string> split(const std::string& list) {
  std::set<std::string> words;
  std::istringstream stream(list);
  for (std::string word; std::getline(stream, word, ',');) words.insert(word);
  return words;
}

Result<std::vector<Image>> load_photographs(const Arguments& arguments) {
  std::vector<std::string> names = odd_kodak_images();
  for (const std::string& name : peer_textures()) names.push_back(name);
  MIPSTREAM_ASSIGN(const auto paths, arguments.files_or(names));
  std::vector<Image> photographs(paths.size());
  for (size_t index = 0; index < paths.size(); ++index) {
    MIPSTREAM_ASSIGN(photographs[index], sources::load_image(paths[index]));
  }
  return photographs;
}

Status run(const Arguments& arguments, Report& report) {
  std::set<std::string> parts = split(arguments.option("parts"));
  for (const std::string& part : parts) {
    if (split(kAllParts).contains(part)) continue;
    return Error{ErrorCode::kInvalidArgument, "--parts: '" + part + "' is none of " + kAllParts};
  }
  MIPSTREAM_ASSIGN(const uint32_t textures, number(arguments, "textures", 8, 2000));
  MIPSTREAM_ASSIGN(const uint32_t seconds, number(arguments, "seconds", 1, 300));
  MIPSTREAM_ASSIGN(const uint32_t large_size, number(arguments, "large-size", 2048, 32768));
  MIPSTREAM_ASSIGN(const uint32_t open, number(arguments, "open", 1, 30000));

  if (parts.erase("cold") > 0) {
    MIPSTREAM_ASSIGN(
        const auto files,
        arguments.files_or({"kodak/kodim01.png", "game/albedo_helmet_4.png",
                            "game/alpha_panel_base.png", "maps/bluemarble_5400x2700.jpg",
                            "maps/aerial/2.2.20.tiff"}));
    MIPSTREAM_TRY(measure_cold_start(files, report));
  }
  if (parts.empty()) return {};

  MIPSTREAM_ASSIGN(const std::vector<Image> photographs, load_photographs(arguments));
  const test::TempFolder folder;
  MIPSTREAM_ASSIGN(const Scene scene,
                   make_scene(photographs, textures, parts.contains("flight"), folder.path()));
  const test::RunningServer server(folder.path());
  const Stage stage = {scene, server, {{10e6, 0.05}, {100e6, 0.01}}};
  if (parts.contains("flight")) MIPSTREAM_TRY(measure_flight(stage, seconds, report));
  if (parts.contains("jump")) MIPSTREAM_TRY(measure_jumps(stage, report));
  if (parts.contains("crowded")) MIPSTREAM_TRY(measure_crowded_view(stage, report));
  if (parts.contains("large")) {
    MIPSTREAM_TRY(measure_large_image(stage, photographs, std::bit_floor(large_size), report));
  }
  if (parts.contains("frame")) MIPSTREAM_TRY(measure_frame_call(stage, open, report));
  return {};
}

// The helpers that run programs and open sockets throw.
Status run_and_catch(const Arguments& arguments, Report& report) {
  try {
    return run(arguments, report);
  } catch (const std::runtime_error& error) {
    return Error{ErrorCode::kIo, error.what()};
  }
}

const bool kRegistered = register_suite(
    {"stream",
     "Camera paths against the real server on shaped links, beside JPEG",
     {{"parts", kAllParts, "Which measurements to make"},
      {"textures", "200", "How many different textures the scene has"},
      // Slow enough that no player saves bytes by falling behind on the slower link.
      {"seconds", "45", "How long the flight takes"},
      {"large-size", "16384", "The side of the virtual texture, a power of two"},
      {"open", "10000", "How many textures are open when the per-frame call is timed"}},
     run_and_catch});

}  // namespace
}  // namespace mipstream::bench
