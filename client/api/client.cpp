// The calls of mipstream.h that concern a client as a whole.
#include "client/api/client.h"

#include <cmath>

#include "common/core/format_numbers.h"
#include "common/core/parallel.h"

namespace mipstream::client {
namespace {

thread_local std::string last_error;

template <typename Target, typename Value>
void set_unless_zero(Target& target, Value value) {
  if (value != 0) target = static_cast<Target>(value);
}

Status check_config(const mipstream_config& config) {
  constexpr float kDay = 86400;
  const auto within = [](float value, float least, float most) {
    return value >= least && value <= most;
  };
  if (!within(config.virtual_share, 0, 1)) return invalid("virtual_share is not from 0 to 1");
  if (!within(config.lod_bias, -64, 64)) return invalid("lod_bias is not from -64 to 64");
  if (!within(config.fade_seconds, 0, kDay)) return invalid("fade_seconds is out of range");
  if (!within(config.stall_seconds, 0, kDay)) return invalid("stall_seconds is out of range");
  if (config.decode_threads > 256) return invalid("decode_threads is over 256");
  return {};
}

EngineOptions engine_options(const mipstream_config& config) {
  EngineOptions options;
  BuilderOptions& builder = options.builder;
  builder.decode_threads = std::clamp(thread_count(0) - 1, 1U, 4U);
  set_unless_zero(builder.decode_threads, config.decode_threads);
  set_unless_zero(builder.gpu_budget, config.gpu_budget);
  set_unless_zero(builder.frame_texels, config.frame_texels);
  set_unless_zero(builder.virtual_share, config.virtual_share);
  set_unless_zero(builder.fade_seconds, config.fade_seconds);
  if ((config.flags & MIPSTREAM_CLIENT_NO_FADE) != 0) builder.fade_seconds = 0;
  set_unless_zero(options.cpu_budget, config.cpu_budget);
  options.residency.lod_bias = config.lod_bias;
  options.residency.prefetch = (config.flags & MIPSTREAM_CLIENT_NO_PREFETCH) == 0;
  return options;
}

Result<LoaderOptions> loader_options(const mipstream_config& config, mipstream_client* client) {
  LoaderOptions options{.cache_budget = uint64_t{1} << 30};
  options.use_session = (config.flags & MIPSTREAM_CLIENT_NO_SESSION) == 0;
  if (config.ca_file != nullptr) options.network.ca_file = config.ca_file;
  if (config.cache_folder != nullptr) options.cache_folder = config.cache_folder;
  set_unless_zero(options.cache_budget, config.cache_budget);
  set_unless_zero(options.network.stall, config.stall_seconds);
  if (config.refresh_token != nullptr) {
    options.refresh_token = [refresh = config.refresh_token,
                             user = config.refresh_token_user](const std::string& url) {
      const char* token = refresh(user, url.c_str());
      return token == nullptr ? std::nullopt : std::optional<std::string>(token);
    };
  }
  if (config.transport == nullptr) return options;
  MIPSTREAM_ASSIGN(const mipstream_transport transport, read_struct(config.transport));
  if (transport.get == nullptr) return invalid("the transport has no `get`");
  options.make_carrier = [transport, client](Network& network) {
    auto carrier = std::make_unique<HostCarrier>(network, transport, client);
    client->carrier = carrier.get();
    return carrier;
  };
  return options;
}

uint32_t saturated(uint64_t count) { return std::min<uint64_t>(count, UINT32_MAX); }

}  // namespace

mipstream_status remember(const Error& error) {
  last_error = error.message;
  return to_c(error.code);
}

}  // namespace mipstream::client

using namespace mipstream;
using namespace mipstream::client;

const char* mipstream_version(void) { return MIPSTREAM_VERSION; }

uint32_t mipstream_vulkan_format(mipstream_format format, uint32_t srgb) {
  const std::optional<Format> known = from_c(format);
  return known ? vulkan_format_number(*known, srgb != 0) : 0;
}

uint32_t mipstream_opengl_format(mipstream_format format, uint32_t srgb) {
  const std::optional<Format> known = from_c(format);
  return known ? opengl_format_number(*known, srgb != 0) : 0;
}

const char* mipstream_last_error(void) { return last_error.c_str(); }

const char* mipstream_format_name(mipstream_format format) {
  if (format == MIPSTREAM_FORMAT_AUTO) return "auto";
  const size_t index = static_cast<size_t>(format) - 1;
  // The names are literals, so they end in a zero.
  return index < all_formats().size() ? traits(static_cast<Format>(index)).name.data() : nullptr;
}

mipstream_status mipstream_create(const mipstream_config* given, mipstream_client** result) {
  return guarded([&]() -> Status {
    if (result == nullptr) return invalid("there is nowhere to put the client");
    *result = nullptr;
    MIPSTREAM_ASSIGN(const mipstream_config config, read_struct(given));
    MIPSTREAM_TRY(check_config(config));
    auto client = std::make_unique<mipstream_client>();
    MIPSTREAM_ASSIGN(LoaderOptions options, loader_options(config, client.get()));
    MIPSTREAM_ASSIGN(auto loader, Loader::start(std::move(options)));
    client->engine = std::make_unique<Engine>(std::move(loader), engine_options(config));
    *result = client.release();
    return {};
  });
}

void mipstream_destroy(mipstream_client* client) { delete client; }

void mipstream_detach(mipstream_client* client) {
  with_engine(client, [&](Engine& engine) {
    client->vulkan = nullptr;
    engine.detach();
    return Status();
  });
}

mipstream_status mipstream_update(mipstream_client* client) {
  return with_engine(client, [](Engine& engine) {
    return engine.update(Seconds(Clock::now().time_since_epoch()).count());
  });
}

mipstream_status mipstream_set_gpu_budget(mipstream_client* client, uint64_t bytes) {
  return with_engine(client, [&](Engine& engine) { return engine.set_gpu_budget(bytes); });
}

void mipstream_set_bandwidth_limit(mipstream_client* client, uint64_t bytes_per_second) {
  if (client != nullptr) client->engine->loader().set_bandwidth_limit(bytes_per_second);
}

mipstream_status mipstream_set_header(mipstream_client* client, const char* url_prefix,
                                      const char* name, const char* value) {
  return with_engine(client, [&](Engine& engine) -> Status {
    if (url_prefix == nullptr || name == nullptr)
      return invalid("a header needs a URL prefix and a name");
    return engine.loader().set_header(
        url_prefix, name, value == nullptr ? std::nullopt : std::optional<std::string>(value));
  });
}

int mipstream_next_event(mipstream_client* client, mipstream_event* result) {
  const Event* event = client == nullptr ? nullptr : client->engine->next_event();
  if (event == nullptr) return 0;
  const mipstream_event converted = {
      .type = static_cast<mipstream_event_type>(MIPSTREAM_EVENT_CHANGED +
                                                static_cast<int>(event->kind)),
      .texture = event->texture,
      .user = event->user,
      .status = event->error ? to_c(event->error->code) : MIPSTREAM_OK,
      .message = event->error ? event->error->message.c_str() : ""};
  return guarded([&] { return write_struct(converted, result); }) == MIPSTREAM_OK ? 1 : 0;
}

void mipstream_get_stats(mipstream_client* client, mipstream_stats* result) {
  with_engine(client, [&](Engine& engine) {
    const EngineStats stats = engine.stats();
    return write_struct(mipstream_stats{.textures = saturated(stats.textures),
                                        .pending = saturated(stats.pending),
                                        .fading = saturated(stats.fading),
                                        .gpu_bytes = stats.gpu_bytes,
                                        .gpu_budget = stats.gpu_budget,
                                        .cpu_bytes = stats.cpu_bytes,
                                        .bytes_received = stats.loader.bytes_received,
                                        .bytes_from_cache = stats.loader.bytes_from_cache,
                                        .requests = stats.loader.requests,
                                        .retries = stats.loader.retries,
                                        .chunks_received = stats.chunks_received,
                                        .chunks_cancelled = stats.chunks_cancelled,
                                        .texels_decoded_on_gpu = stats.texels_on_gpu,
                                        .texels_decoded_on_cpu = stats.texels_on_cpu,
                                        .evictions = stats.evictions,
                                        .pool_bytes = stats.pool_bytes,
                                        .pool_bytes_used = stats.pool_bytes_used},
                        result);
  });
}
