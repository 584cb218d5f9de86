#include "tests/support/programs.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <stdexcept>
#include <thread>

namespace mipstream::test {
namespace {

namespace fs = std::filesystem;

constexpr const char* kProgram = MIPSTREAM_BIN_DIR "/mipstream";

std::string read_text(const fs::path& path) {
  const Bytes bytes = read_file(path);
  return {bytes.begin(), bytes.end()};
}

int exit_status(int waited) {
  return WIFEXITED(waited) ? WEXITSTATUS(waited) : 128 + WTERMSIG(waited);
}

std::vector<std::string> serve_command(const fs::path& root, std::vector<std::string> flags,
                                       const fs::path& cache) {
  const auto fill_in = [&](const std::string& flag, const std::string& value) {
    if (std::count(flags.begin(), flags.end(), flag) == 0) flags.insert(flags.end(), {flag, value});
  };
  fill_in("--listen", "127.0.0.1:0");
  fill_in("--cache", cache);
  flags.insert(flags.begin(), {kProgram, "serve", root});
  return flags;
}

}  // namespace

TempFolder::TempFolder() {
  std::string name = fs::temp_directory_path() / "mipstream-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  path_ = name;
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

Bytes read_file(const fs::path& path) {
  Bytes bytes(fs::file_size(path));
  std::ifstream in(path, std::ios::binary);
  if (!in.read(reinterpret_cast<char*>(bytes.data()), bytes.size())) {
    throw std::runtime_error("cannot read " + path.string());
  }
  return bytes;
}

void write_file(const fs::path& path, std::string_view text) {
  fs::create_directories(path.parent_path());
  std::ofstream out(path, std::ios::binary);
  if (!(out << text << std::flush)) throw std::runtime_error("cannot write " + path.string());
}

void write_file(const fs::path& path, ByteSpan bytes) {
  write_file(path, std::string_view(reinterpret_cast<const char*>(bytes.data()), bytes.size()));
}

Process::Process(const std::vector<std::string>& command) {
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  const int out = open((folder_ / "out").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  const int err = open((folder_ / "err").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  pid_ = fork();
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(out, STDOUT_FILENO);
    dup2(err, STDERR_FILENO);
    execvp(words[0], words.data());
    _exit(127);
  }
  close(out);
  close(err);
  if (pid_ < 0) throw std::runtime_error("cannot start " + command[0]);
}

Process::~Process() {
  if (!running()) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

std::string Process::out() const { return read_text(folder_ / "out"); }
std::string Process::err() const { return read_text(folder_ / "err"); }

bool Process::running() {
  int waited = 0;
  if (status_ < 0 && waitpid(pid_, &waited, WNOHANG) == pid_) status_ = exit_status(waited);
  return status_ < 0;
}

Outcome Process::wait(int signal) {
  if (running() && signal != 0) kill(pid_, signal);
  int waited = 0;
  while (status_ < 0) {
    if (waitpid(pid_, &waited, 0) == pid_) status_ = exit_status(waited);
  }
  return {status_, out(), err()};
}

Outcome run_mipstream(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), kProgram);
  return run(arguments);
}

RunningServer::RunningServer(const fs::path& root, std::vector<std::string> flags)
    : process_(serve_command(root, std::move(flags), cache_.path())) {
  while (!process_.out().ends_with('\n')) {
    if (!process_.running())
      throw std::runtime_error("the server did not start: " + process_.err());
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  const std::string line = process_.out();
  port_ = std::stoi(line.substr(line.rfind(':') + 1));
}

std::string RunningServer::url(const std::string& target) const {
  return "http://127.0.0.1:" + std::to_string(port_) + target;
}

double RunningServer::metric(const std::string& name) const {
  const std::string text = run({"curl", "-s", "--noproxy", "*", url("/metrics")}).out;
  const size_t line = text.find("\n" + name + " ");
  if (line == std::string::npos) throw std::runtime_error("/metrics has no " + name);
  return std::stod(text.substr(line + name.size() + 2));
}

}  // namespace mipstream::test
