# `check` builds these against the installed SDK. Here they only get compile commands, for the linter.
add_library(package_consumer OBJECT EXCLUDE_FROM_ALL consumer/consumer.c consumer/wrapper.cpp)
target_link_libraries(package_consumer PRIVATE mipstream::client)
set_target_properties(package_consumer PROPERTIES CXX_STANDARD 17 CXX_EXTENSIONS OFF)
