// Ownership and exceptions over the C API, which documents each call. Needs C++17.
#ifndef MIPSTREAM_MIPSTREAM_HPP
#define MIPSTREAM_MIPSTREAM_HPP

#include <mipstream/mipstream.h>

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace mipstream::sdk {

// A struct of the C API with its size set, and every other field at its default.
template <typename Struct>
Struct make() {
  Struct value{};
  value.struct_size = sizeof value;
  return value;
}

class Error : public std::runtime_error {
 public:
  explicit Error(mipstream_status status)
      : std::runtime_error(mipstream_last_error()), status_(status) {}
  mipstream_status status() const { return status_; }

 private:
  mipstream_status status_;
};

// For the C calls that have no wrapper: check(mipstream_attach_vulkan(client.get(), &device)).
inline void check(mipstream_status status) {
  if (status != MIPSTREAM_OK) throw Error(status);
}

// Closes itself. It must not outlive its client.
class Texture {
 public:
  Texture() = default;
  Texture(mipstream_client* client, mipstream_texture handle) : client_(client), handle_(handle) {}
  Texture(Texture&& other) noexcept
      : client_(other.client_), handle_(std::exchange(other.handle_, 0)) {}
  Texture& operator=(Texture other) noexcept {
    std::swap(client_, other.client_);
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Texture() {
    if (handle_ != 0) mipstream_close(client_, handle_);
  }

  mipstream_texture get() const { return handle_; }

  void set_views(const mipstream_view* views, size_t count) {
    check(mipstream_set_views(client_, handle_, views, count));
  }
  void set_view(const mipstream_view& view) { set_views(&view, 1); }
  // The whole texture spans this many pixels.
  void set_screen_size(double width, double height) {
    auto view = make<mipstream_view>();
    view.screen_width = width;
    view.screen_height = height;
    set_view(view);
  }
  void hide() { set_views(nullptr, 0); }

  mipstream_texture_state state() const {
    auto state = make<mipstream_texture_state>();
    check(mipstream_get_state(client_, handle_, &state));
    return state;
  }

  std::vector<mipstream_tile> resident_tiles() const {
    std::vector<mipstream_tile> tiles(mipstream_get_resident_tiles(client_, handle_, nullptr, 0));
    mipstream_get_resident_tiles(client_, handle_, tiles.data(), tiles.size());
    return tiles;
  }

 private:
  mipstream_client* client_ = nullptr;
  mipstream_texture handle_ = 0;
};

class Client {
 public:
  explicit Client(const mipstream_config& config = make<mipstream_config>()) {
    mipstream_client* client = nullptr;
    check(mipstream_create(&config, &client));
    client_.reset(client);
  }

  mipstream_client* get() const { return client_.get(); }

  Texture open(const std::string& url,
               const mipstream_texture_options& options = make<mipstream_texture_options>()) {
    mipstream_texture texture = 0;
    check(mipstream_open(get(), url.c_str(), &options, &texture));
    return {get(), texture};
  }

  void update() { check(mipstream_update(get())); }
  void detach() { mipstream_detach(get()); }

  std::optional<mipstream_event> next_event() {
    auto event = make<mipstream_event>();
    if (mipstream_next_event(get(), &event) == 0) return std::nullopt;
    return event;
  }

  mipstream_stats stats() const {
    auto stats = make<mipstream_stats>();
    mipstream_get_stats(get(), &stats);
    return stats;
  }

  void set_gpu_budget(uint64_t bytes) { check(mipstream_set_gpu_budget(get(), bytes)); }
  void set_bandwidth_limit(uint64_t bytes_per_second) {
    mipstream_set_bandwidth_limit(get(), bytes_per_second);
  }
  void set_header(const std::string& url_prefix, const std::string& name,
                  const std::string& value) {
    check(mipstream_set_header(get(), url_prefix.c_str(), name.c_str(), value.c_str()));
  }

 private:
  struct Destroy {
    void operator()(mipstream_client* client) const { mipstream_destroy(client); }
  };
  std::unique_ptr<mipstream_client, Destroy> client_;
};

}  // namespace mipstream::sdk

#endif  // MIPSTREAM_MIPSTREAM_HPP
