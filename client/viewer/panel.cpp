#include "client/viewer/panel.h"

#include <imgui.h>
#include <imgui_impl_vulkan.h>

#include <algorithm>
#include <cinttypes>

namespace mipstream::viewer {
namespace {

constexpr double kSecondsASample = 0.125;
constexpr float kWidthInLetters = 22;  // each as wide as the font is high
// The bandwidth slider's right end stands for no limit.
constexpr float kUnlimitedMbit = 1000;
constexpr uint32_t kLevelColors[] = {
#include "client/viewer/shaders/level_colors.inc"
};
constexpr uint32_t kNetworkColor = 0x4CA6F2;
constexpr uint32_t kMemoryColor = 0x66CC8C;
constexpr uint32_t kAlarmColor = 0xFF8C73;

ImVec4 color_of(uint32_t rgb) {
  return ImColor(int(rgb >> 16), int(rgb >> 8 & 255), int(rgb & 255));
}

void set_style(float scale) {
  ImGuiStyle& style = ImGui::GetStyle();
  style.WindowRounding = 6;
  style.FrameRounding = style.GrabRounding = 3;
  style.WindowPadding = {12, 10};
  style.ItemSpacing = {8, 5};
  style.Colors[ImGuiCol_WindowBg] = {0.05F, 0.06F, 0.08F, 0.95F};
  style.Colors[ImGuiCol_FrameBg] = {1, 1, 1, 0.07F};
  style.ScaleAllSizes(scale);
  ImFontConfig font;
  font.SizePixels = 13 * scale;
  ImGui::GetIO().Fonts->AddFontDefault(&font);
}

void plot(const char* id, const float* values, size_t count, float top, uint32_t color) {
  ImGui::PushStyleColor(ImGuiCol_PlotHistogram, color_of(color));
  ImGui::PlotHistogram(id, values, static_cast<int>(count), 0, nullptr, 0, top,
                       {0, 3.5F * ImGui::GetFontSize()});
  ImGui::PopStyleColor();
}

bool slider(const char* id, float& value, float least, float most, const char* format) {
  return ImGui::SliderFloat(id, &value, least, most, format,
                            ImGuiSliderFlags_Logarithmic | ImGuiSliderFlags_NoInput);
}

void alarm(const std::string& message) {
  if (!message.empty()) ImGui::TextColored(color_of(kAlarmColor), "%s", message.c_str());
}

void section() {
  ImGui::Spacing();
  ImGui::Separator();
  ImGui::Spacing();
}

}  // namespace

Panel::Panel(const Gpu& gpu, Canvas& canvas, Streams& streams, const Options& options, float scale)
    : streams_(streams),
      device_name_(gpu.properties().deviceName),
      visible_(options.panel.value_or(!options.screenshot)),
      overlay_(options.overlay),
      budget_mib_(static_cast<float>(options.budget_mib)),
      bandwidth_mbit_(options.bandwidth_mbit > 0 ? static_cast<float>(options.bandwidth_mbit)
                                                 : kUnlimitedMbit) {
  const VkDescriptorPoolSize font = {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1};
  sets_ = gpu.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                     {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &font});
  ImGui::CreateContext();
  ImGui::GetIO().IniFilename = nullptr;
  set_style(scale);

  const mipstream_vulkan_device& handles = gpu.handles();
  ImGui_ImplVulkan_InitInfo info = {
      .Instance = handles.instance,
      .PhysicalDevice = handles.physical_device,
      .Device = handles.device,
      .QueueFamily = handles.queue_family,
      .Queue = handles.queue,
      .DescriptorPool = sets_.get(),
      .MinImageCount = 2,
      .ImageCount = 2,
      .CheckVkResultFn = [](VkResult result) { check(result, "draw the panel"); }};
  ImGui_ImplVulkan_Init(&info, canvas.render_pass());
  canvas.run(ImGui_ImplVulkan_CreateFontsTexture);
  ImGui_ImplVulkan_DestroyFontUploadObjects();
}

Panel::~Panel() {
  ImGui_ImplVulkan_Shutdown();
  ImGui::DestroyContext();
}

void Panel::begin(Input& input) {
  ImGui_ImplVulkan_NewFrame();
  ImGui::NewFrame();
  if (ImGui::GetIO().WantCaptureMouse) input.drag_x = input.drag_y = input.wheel = 0;
  visible_ = visible_ != input.toggle_panel;
  overlay_ = overlay_ != input.toggle_overlay;
  input.reload = std::exchange(reload_asked_, false) || input.reload;
  if (input.reload) message_.clear();
}

void Panel::sample(double now) {
  const auto steps = static_cast<size_t>((now - sampled_at_) / kSecondsASample);
  if (steps == 0) return;
  const mipstream_stats& stats = streams_.stats();
  const auto append = [&](Plot& plot, double value) {
    const auto kept = std::shift_left(plot.begin(), plot.end(), std::min(steps, plot.size()));
    std::fill(kept, plot.end(), static_cast<float>(value));
  };
  const auto bytes = static_cast<double>(stats.bytes_received - sampled_bytes_);
  append(megabits_, bytes / kBytesAMegabit / (now - sampled_at_));
  append(mebibytes_, static_cast<double>(stats.gpu_bytes) / kMebibyte);
  sampled_at_ = now;
  sampled_bytes_ = stats.bytes_received;
}

void Panel::build(const Layout& layout, uint32_t slice, double now) {
  sample(now);
  if (visible_) {
    const float letter = ImGui::GetFontSize();
    ImGui::SetNextWindowPos({letter, letter}, ImGuiCond_Once);
    ImGui::SetNextWindowSize({kWidthInLetters * letter, 0});
    ImGui::Begin("panel", nullptr, ImGuiWindowFlags_NoTitleBar | ImGuiWindowFlags_NoResize);
    ImGui::PushItemWidth(-FLT_MIN);
    ImGui::PushTextWrapPos();
    show_network();
    section();
    show_memory();
    section();
    ImGui::Checkbox("Tint by level", &overlay_);
    ImGui::SameLine(ImGui::GetWindowContentRegionMax().x - 6 * letter);
    reload_asked_ = ImGui::Button("Reload", {6 * letter, 0});
    if (overlay_) show_levels(layout.focus);
    section();
    show_texture(layout, slice);
    alarm(message_);
    alarm(budget_refusal_);
    section();
    ImGui::TextDisabled("%s", streams_.count() == 1
                                  ? "Drag to pan, wheel to zoom, 0 to fit"
                                  : "Drag to look, wheel to zoom,\narrows to step, space to pause");
    ImGui::TextDisabled("%s", device_name_.c_str());
    ImGui::PopTextWrapPos();
    ImGui::PopItemWidth();
    ImGui::End();
  }
  ImGui::Render();
}

void Panel::record(VkCommandBuffer commands) {
  ImGui_ImplVulkan_RenderDrawData(ImGui::GetDrawData(), commands);
}

void Panel::show_network() {
  const float peak = *std::max_element(megabits_.begin(), megabits_.end());
  const auto kilobytes = static_cast<double>(streams_.stats().bytes_received) / 1e3;
  ImGui::Text("Received %.0f kB, peak %.1f Mbit/s", kilobytes, peak);
  plot("##network", megabits_.data(), megabits_.size(), std::max(peak, 0.1F), kNetworkColor);
  const char* format =
      bandwidth_mbit_ == kUnlimitedMbit ? "Bandwidth: no limit" : "Bandwidth: %.2f Mbit/s";
  if (slider("##bandwidth", bandwidth_mbit_, 0.05F, kUnlimitedMbit, format)) {
    streams_.client().set_bandwidth_limit(
        bandwidth_mbit_ == kUnlimitedMbit ? 0 : bytes_a_second(bandwidth_mbit_));
  }
}

void Panel::show_memory() {
  const mipstream_stats& stats = streams_.stats();
  const double budget = static_cast<double>(stats.gpu_budget) / kMebibyte;
  ImGui::Text("GPU memory %.1f of %.0f MiB", static_cast<double>(stats.gpu_bytes) / kMebibyte,
              budget);
  const float peak = *std::max_element(mebibytes_.begin(), mebibytes_.end());
  plot("##memory", mebibytes_.data(), mebibytes_.size(),
       std::min(2 * peak, std::max(peak, static_cast<float>(budget))), kMemoryColor);
  if (slider("##budget", budget_mib_, 2, 2048, "Budget: %.1f MiB")) {
    try {
      streams_.client().set_gpu_budget(static_cast<uint64_t>(budget_mib_ * kMebibyte));
      budget_refusal_.clear();
    } catch (const sdk::Error& refusal) {
      budget_refusal_ = refusal.what();
      budget_mib_ = static_cast<float>(budget);
    }
  }
}

void Panel::show_levels(size_t focus) {
  const sdk::Texture& texture = streams_.texture(focus);
  const mipstream_texture_state state = texture.state();
  std::vector<uint32_t> tiles(state.levels);
  for (const mipstream_tile& tile : texture.resident_tiles()) ++tiles.at(tile.level);
  const size_t rows = std::max<size_t>(std::size(kLevelColors), state.first_level + 1);
  for (uint32_t level = 0; level < std::min<size_t>(state.levels, rows); ++level) {
    ImGui::TextColored(color_of(kLevelColors[level % std::size(kLevelColors)]),
                       "%2u  %" PRIu64 " x %" PRIu64, level,
                       std::max<uint64_t>(state.width >> level, 1),
                       std::max<uint64_t>(state.height >> level, 1));
    ImGui::SameLine(14 * ImGui::GetFontSize());
    if (level >= state.first_level) {
      ImGui::TextUnformatted("resident");
    } else if (tiles[level] > 0) {
      ImGui::Text("%u %s", tiles[level], tiles[level] == 1 ? "tile" : "tiles");
    } else {
      ImGui::TextDisabled("-");
    }
  }
}

void Panel::show_texture(const Layout& layout, uint32_t slice) {
  const mipstream_texture_state state = streams_.texture(layout.focus).state();
  const std::string location = streams_.location(layout.focus);
  const std::string name = location.substr(location.rfind('/') + 1);
  if (streams_.count() == 1) {
    ImGui::Text("%s at %.4g%%", name.c_str(), 100 * layout.zoom);
  } else {
    ImGui::Text("%s (%zu of %zu)", name.c_str(), layout.focus + 1, streams_.count());
  }
  if (state.image == 0) {
    ImGui::TextDisabled("No picture");
  } else {
    ImGui::Text("%" PRIu64 " x %" PRIu64 ", %s, %s", state.width, state.height,
                mipstream_format_name(state.format),
                state.kind == MIPSTREAM_KIND_VIRTUAL ? "virtual" : "ordinary");
  }
  if (const uint32_t slices = state.layers * state.faces; slices > 1) {
    ImGui::Text("Slice %u of 0 to %u (S: next)", slice % slices, slices - 1);
  }
  const mipstream_stats& stats = streams_.stats();
  ImGui::Text("%u pending, %" PRIu64 " evicted", stats.pending, stats.evictions);
}

}  // namespace mipstream::viewer
