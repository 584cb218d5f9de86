#include <cstdio>

#include "cli/command.h"
#include "server/http/server.h"

namespace mipstream::cli {
namespace {

class ServeCommand final : public Command {
 public:
  Usage usage() override {
    return {
        "serve",
        "Serve a folder of images as streamed textures",
        {{"DIR", &root_, "The folder to serve"},
         {"--listen", &listen_, "By default 127.0.0.1:8080; port 0 takes a free one", "HOST:PORT"},
         {"--cache", &cache_, "Where coded chunks are kept; by default ~/.cache/mipstream", "DIR"},
         {"--config", &config_file_, "A TOML file of presets and limits; flags override it",
          "FILE"},
         {"--verbose", &verbose_, "Log every request"}},
        {"mipstream serve textures/",
         "mipstream serve textures/ --listen 0.0.0.0:9000 --cache /var/cache/mipstream"}};
  }

  Status check() override {
    if (!listen_.empty()) MIPSTREAM_TRY(server::parse_address(listen_));
    return {};
  }

  Status run() override {
    server::Config config;
    if (!config_file_.empty()) MIPSTREAM_TRY(server::read_config_file(config_file_, config));
    config.root = root_;
    if (!listen_.empty()) config.listen = listen_;
    if (!cache_.empty()) config.cache_folder = cache_;
    if (verbose_) config.log_level = server::LogLevel::kDebug;
    return server::serve(config, [](const std::string& url) {
      std::printf("listening on %s\n", url.c_str());
      std::fflush(stdout);
    });
  }

 private:
  std::string root_;
  std::string listen_;
  std::string cache_;
  std::string config_file_;
  bool verbose_ = false;
};

const bool kRegistered = register_command<ServeCommand>();

}  // namespace
}  // namespace mipstream::cli
