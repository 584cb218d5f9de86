# `check` builds these against the installed SDK. Here they only get compile commands, for the linter.
add_library(package_consumer OBJECT EXCLUDE_FROM_ALL consumer/consumer.c consumer/wrapper.cpp)
target_link_libraries(package_consumer PRIVATE mipstream::client)
target_compile_features(package_consumer PRIVATE cxx_std_17)
