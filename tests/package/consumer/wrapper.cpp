// The C++ wrapper must build and link as C++17.
#include <mipstream/mipstream.hpp>

uint64_t width_of(const std::string& url) {
  return mipstream::sdk::Client().open(url).state().width;
}
