// Runs real programs, the server among them, as a user would. Failures throw.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <string>
#include <vector>

#include "common/core/bytes.h"

namespace mipstream::test {

// A new folder, which goes with all that is in it.
class TempFolder {
 public:
  TempFolder();
  TempFolder(const TempFolder&) = delete;
  ~TempFolder();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

Bytes read_file(const std::filesystem::path& path);
// Makes the folders above it, and rewrites an existing file in place.
void write_file(const std::filesystem::path& path, ByteSpan bytes);
void write_file(const std::filesystem::path& path, std::string_view text);

struct Outcome {
  int status = 0;  // 128 plus the signal, if one ended the program
  std::string out;
  std::string err;
};

// A child process, found on the PATH. It never outlives this object or the thread that started it.
class Process {
 public:
  explicit Process(const std::vector<std::string>& command);
  Process(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  // So far.
  std::string out() const;
  std::string err() const;
  bool running();
  // Sends the signal first, unless it is 0.
  Outcome wait(int signal = 0);

 private:
  TempFolder folder_;
  pid_t pid_ = 0;
  int status_ = -1;
};

inline Outcome run(const std::vector<std::string>& command) { return Process(command).wait(); }
// The `mipstream` of this build.
Outcome run_mipstream(std::vector<std::string> arguments);

// `mipstream serve` on loopback, ready for requests once constructed.
class RunningServer {
 public:
  // Without --listen among the flags it takes a free port, and without --cache an empty cache.
  explicit RunningServer(const std::filesystem::path& root, std::vector<std::string> flags = {});

  uint16_t port() const { return port_; }
  // Such as url("/v1/textures/a.png").
  std::string url(const std::string& target = "") const;
  // The value of a line of /metrics, such as "mipstream_transcodes_total". Needs curl.
  double metric(const std::string& name) const;
  Process& process() { return process_; }
  Outcome stop(int signal = SIGTERM) { return process_.wait(signal); }

 private:
  TempFolder cache_;
  Process process_;
  uint16_t port_ = 0;
};

}  // namespace mipstream::test
