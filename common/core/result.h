// The one way that mipstream reports failure. No exception crosses a module's boundary.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace mipstream {

enum class ErrorCode {
  kInvalidArgument,  // the caller asked for something that makes no sense
  kIncomplete,       // the input is right so far, and ends early
  kCorrupt,          // the input is wrong
  kUnsupported,      // the input may be right, and this build or device cannot handle it
  kTooLarge,         // over a stated limit or budget
  kNotFound,
  kDenied,
  kGone,         // the revision asked for has been replaced
  kUnavailable,  // worth another try later
  kCancelled,
  kIo,
  kDevice,  // the GPU or its driver failed
};

struct Error {
  ErrorCode code;
  std::string message;

  // The same error, with the file or chunk that it concerns in front.
  [[nodiscard]] Error in(std::string_view where) const {
    return {code, std::string(where) + ": " + message};
  }
};

class [[nodiscard]] Status {
 public:
  Status() = default;
  Status(Error error) : error_(std::move(error)) {}

  bool ok() const { return !error_.has_value(); }
  const Error& error() const { return *error_; }

 private:
  std::optional<Error> error_;
};

template <typename T>
class [[nodiscard]] Result {
 public:
  Result(T value) : state_(std::move(value)) {}
  Result(Error error) : state_(std::move(error)) {}

  bool ok() const { return state_.index() == 0; }
  const Error& error() const { return std::get<1>(state_); }

  T& operator*() & { return std::get<0>(state_); }
  const T& operator*() const& { return std::get<0>(state_); }
  T&& operator*() && { return std::get<0>(std::move(state_)); }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }

 private:
  std::variant<T, Error> state_;
};

}  // namespace mipstream

// Returns the error of a Status or Result from the enclosing function.
#define MIPSTREAM_TRY(expression)                                               \
  do {                                                                          \
    if (const auto& tried_ = (expression); !tried_.ok()) return tried_.error(); \
  } while (false)

#define MIPSTREAM_PASTE_(a, b) a##b
#define MIPSTREAM_UNIQUE_(line) MIPSTREAM_PASTE_(result_, line)

// MIPSTREAM_ASSIGN(auto image, load()) takes a Result's value, or returns its error.
// NOLINTBEGIN(bugprone-macro-parentheses): the target may be a declaration
#define MIPSTREAM_ASSIGN(target, expression)                                         \
  auto MIPSTREAM_UNIQUE_(__LINE__) = (expression);                                   \
  if (!MIPSTREAM_UNIQUE_(__LINE__).ok()) return MIPSTREAM_UNIQUE_(__LINE__).error(); \
  target = *std::move(MIPSTREAM_UNIQUE_(__LINE__))
// NOLINTEND(bugprone-macro-parentheses)
