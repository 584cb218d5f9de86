// A served folder, and the clients that the server's tests reach it with.
#pragma once

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/container/hash.h"
#include "proto/routes.h"
#include "server/sources/file.h"
#include "server/sources/images.h"
#include "tests/support/pictures.h"
#include "tests/support/programs.h"
#include "tests/transcode/decoding.h"

namespace mipstream::test {

// A blocking TCP connection to loopback, for what curl will not do.
class RawSocket {
 public:
  explicit RawSocket(uint16_t port) : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    const timeval patience = {60, 0};
    setsockopt(socket_.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    const sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    if (connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
      throw std::runtime_error("cannot connect");
    }
  }

  void send(std::string_view text) {
    EXPECT_EQ(::send(socket_.get(), text.data(), text.size(), MSG_NOSIGNAL), ssize_t(text.size()));
  }

  std::string read(size_t size) {
    std::string text(size, 0);
    if (size > 0 && recv(socket_.get(), text.data(), size, MSG_WAITALL) != ssize_t(size)) {
      throw std::runtime_error("the connection ended");
    }
    return text;
  }

  std::string read_header() {
    std::string header;
    while (!header.ends_with("\r\n\r\n")) header += read(1);
    return header;
  }

 private:
  sources::Descriptor socket_;
};

struct HttpReply {
  int status = 0;
  std::string header;
  std::string body;

  static HttpReply from(const std::string& text) {
    const size_t end = text.find("\r\n\r\n") + 4;
    return {std::stoi(text.substr(9)), text.substr(0, end), text.substr(end)};
  }
  static HttpReply read(RawSocket& socket) {
    HttpReply reply = from(socket.read_header());
    reply.body = socket.read(std::stoul(reply.field("Content-Length")));
    return reply;
  }

  std::string field(const std::string& name) const {
    const size_t line = header.find("\n" + name + ": ");
    if (line == std::string::npos) return "";
    const size_t start = line + name.size() + 3;
    return header.substr(start, header.find('\r', start) - start);
  }
  ByteSpan bytes() const { return bytes_of(body); }
};

class ServedFolder : public ::testing::Test {
 protected:
  void SetUp() override { std::filesystem::create_directory(root_); }
  // A sanitizer's finding in the server shows here.
  void TearDown() override {
    if (server_) stop();
  }

  void start(std::vector<std::string> flags = {}) {
    flags.insert(flags.end(), {"--cache", folder_ / "cache"});
    server_.emplace(root_, flags);
  }
  void stop() {
    const Outcome outcome = server_->stop();
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    server_.reset();
  }

  void add_png(const std::string& name, const Image& image) {
    write_file(root_ / name, value_of(sources::encode_png(image.view())));
  }

  HttpReply get(const std::string& target, std::vector<std::string> options = {}) {
    options.insert(options.begin(),
                   {"curl", "-si", "--noproxy", "*", "--path-as-is", server_->url(target)});
    return HttpReply::from(run(options).out);
  }

  uint64_t revision_of(const std::string& target) {
    return value_of(proto::open_head(get(target).bytes())).texture.revision;
  }

  double transcodes() { return server_->metric("mipstream_transcodes_total"); }

  TempFolder folder_;
  std::filesystem::path root_ = folder_ / "root";
  std::optional<RunningServer> server_;
};

}  // namespace mipstream::test
