find_package(Boost 1.81 REQUIRED)
find_package(OpenSSL REQUIRED)
mipstream_library(net SOURCES http.cpp network.cpp url.cpp websocket.cpp
  PUBLIC mipstream_core PRIVATE Boost::headers OpenSSL::SSL)
# The time goes to the kernel and OpenSSL, and these templates compile much faster this way.
target_compile_options(mipstream_net PRIVATE -O1)
