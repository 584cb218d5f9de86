// Assertions on Status and Result, and the way to the corpus.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <stdexcept>

#include "common/core/result.h"

namespace mipstream::test {

template <typename Outcome>
::testing::AssertionResult is_ok(const Outcome& outcome) {
  if (outcome.ok()) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << outcome.error().message;
}

// The value, or a failure of the running test with the error's message.
template <typename T>
T value_of(Result<T> result) {
  if (!result.ok()) throw std::runtime_error(result.error().message);
  return *std::move(result);
}

inline std::filesystem::path corpus() {
  const char* folder = std::getenv("MIPSTREAM_CORPUS");
  return folder == nullptr ? "" : folder;
}

}  // namespace mipstream::test

#define ASSERT_OK(outcome) ASSERT_TRUE(::mipstream::test::is_ok(outcome))
#define EXPECT_OK(outcome) EXPECT_TRUE(::mipstream::test::is_ok(outcome))
#define REQUIRE_CORPUS() \
  if (::mipstream::test::corpus().empty()) GTEST_SKIP() << "MIPSTREAM_CORPUS is not set"
