// Between the C API's types and the engine's.
#pragma once

#include <mipstream/mipstream.h>

#include <algorithm>
#include <cstring>
#include <exception>
#include <new>

#include "common/core/format.h"
#include "common/core/result.h"

namespace mipstream::client {

// Both enums list their values in the same order, the C ones from 1.
inline mipstream_status to_c(ErrorCode code) {
  static_assert(static_cast<int>(ErrorCode::kDevice) + 1 == MIPSTREAM_ERROR_DEVICE);
  return static_cast<mipstream_status>(static_cast<int>(code) + 1);
}
inline mipstream_format to_c(Format format) {
  static_assert(static_cast<int>(Format::kAstc) + 1 == MIPSTREAM_FORMAT_ASTC_4X4);
  return static_cast<mipstream_format>(static_cast<int>(format) + 1);
}
inline std::optional<Format> from_c(mipstream_format format) {
  const size_t index = static_cast<size_t>(format) - 1;
  if (index >= all_formats().size()) return std::nullopt;
  return all_formats()[index].format;
}

inline Error invalid(std::string message) {
  return {ErrorCode::kInvalidArgument, std::move(message)};
}

// The caller's struct may be older or newer than ours. Fields that it lacks are zero.
template <typename Struct>
Result<Struct> read_struct(const Struct* from) {
  Struct value{};
  if (from == nullptr) return value;
  if (from->struct_size < sizeof from->struct_size) return invalid("struct_size is not set");
  std::memcpy(&value, from, std::min<size_t>(from->struct_size, sizeof value));
  return value;
}

template <typename Struct>
Status write_struct(Struct value, Struct* to) {
  if (to == nullptr || to->struct_size < sizeof to->struct_size)
    return invalid("struct_size is not set");
  value.struct_size = to->struct_size;
  std::memcpy(to, &value, std::min<size_t>(to->struct_size, sizeof value));
  return {};
}

// Keeps the message for mipstream_last_error.
mipstream_status remember(const Error& error);

// Runs the body of an API call. No exception may reach a C caller.
template <typename Body>
mipstream_status guarded(const Body& body) {
  try {
    const Status status = body();
    return status.ok() ? MIPSTREAM_OK : remember(status.error());
  } catch (const std::bad_alloc&) {
    return remember({ErrorCode::kTooLarge, "out of memory"});
  } catch (const std::exception& exception) {
    return remember({ErrorCode::kIo, exception.what()});
  }
}

}  // namespace mipstream::client
