#include "bench/stream/jpeg_player.h"

#include <sys/socket.h>

#include <deque>

namespace mipstream::bench {
namespace {

// Answers each request, which is a size, with as many bytes. The link cannot tell them from JPEG.
void serve_sizes(const Descriptor& listener) {
  const Descriptor socket(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
  uint64_t size = 0;
  while (recv(socket.get(), &size, sizeof size, MSG_WAITALL) == sizeof size) {
    const Bytes file(size);
    if (send(socket.get(), file.data(), file.size(), MSG_NOSIGNAL) < 0) return;
  }
}

class JpegPlayer final : public Player {
 public:
  JpegPlayer(const Scene& scene, Baseline baseline, LinkShape shape)
      : scene_(scene),
        baseline_(baseline),
        // It asks only once a frame, so this covers the round trip and two frames.
        window_(shape.bits_per_second / 8 * (shape.round_trip + 2 * kFrameSeconds)),
        listener_(listen_on_loopback(port_)),
        server_([this] { serve_sizes(listener_); }),
        link_(std::in_place, shape, port_),
        socket_(connect_on_loopback(link_->port())),
        asked_(scene.textures.size(), UINT32_MAX),
        shown_(scene.textures.size()) {}

  ~JpegPlayer() override {
    link_.reset();
    shutdown(listener_.get(), SHUT_RDWR);
    server_.join();
  }

  Status show(const Frame& frame) override {
    for (ssize_t count = 0;
         (count = recv(socket_.get(), nullptr, 1 << 24, MSG_DONTWAIT | MSG_TRUNC)) > 0;) {
      received_ += count;
    }
    for (; !coming_.empty() && coming_.front().end <= received_; coming_.pop_front()) {
      shown_[coming_.front().texture] = coming_.front().level;
    }
    for (const Sight& sight : frame) {
      if (requested_ - received_ >= window_) break;
      const uint32_t level = baseline_ == Baseline::kWholeFiles ? 0 : sight.level();
      if (level >= asked_[sight.texture]) continue;
      asked_[sight.texture] = level;
      const uint64_t size = scene_.textures[sight.texture].jpeg.bytes[level];
      if (send(socket_.get(), &size, sizeof size, MSG_NOSIGNAL) < 0) return sources::errno_error();
      requested_ += size;
      coming_.push_back({sight.texture, level, requested_});
    }
    return {};
  }

  std::optional<uint32_t> level(uint32_t texture) const override { return shown_[texture]; }
  bool settled() const override { return coming_.empty(); }
  uint64_t bytes_received() const override { return link_->bytes_delivered(); }

 private:
  struct File {
    uint32_t texture;
    uint32_t level;
    uint64_t end;  // in the connection's bytes
  };

  const Scene& scene_;
  const Baseline baseline_;
  const uint64_t window_;
  uint16_t port_ = 0;
  const Descriptor listener_;
  std::thread server_;
  std::optional<ShapedLink> link_;
  const Descriptor socket_;
  std::vector<uint32_t> asked_;
  std::vector<std::optional<uint32_t>> shown_;
  std::deque<File> coming_;
  uint64_t requested_ = 0;
  uint64_t received_ = 0;
};

}  // namespace

std::unique_ptr<Player> make_jpeg_player(const Scene& scene, Baseline baseline, LinkShape shape) {
  return std::make_unique<JpegPlayer>(scene, baseline, shape);
}

}  // namespace mipstream::bench
