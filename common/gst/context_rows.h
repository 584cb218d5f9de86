// The functions of contexts.h over whole arrays, where a loop would cost as much as the entropy
// decoding that it feeds. Each may read and write 64 elements past the end.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace mipstream::gst {

// The table for each size class.
using ClassTables = std::array<uint8_t, 16>;

struct ContextRows {
  // The gain_table() of each two gains below this row. It also reads the gain before the row.
  void (*after_gains)(const int16_t* gains, size_t columns, uint8_t* tables);
  void (*size_classes)(const int16_t* sizes, size_t count, uint8_t* classes);
  void (*look_up)(const ClassTables& by_class, const uint8_t* classes, size_t count,
                  uint8_t* tables);
};

ContextRows scalar_context_rows();
ContextRows simd_context_rows();

}  // namespace mipstream::gst
