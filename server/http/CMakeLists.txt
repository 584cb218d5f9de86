find_package(Boost 1.81 REQUIRED)
find_package(nlohmann_json REQUIRED)
mipstream_library(http SOURCES connection.cpp router.cpp server.cpp session.cpp websocket.cpp
  PUBLIC mipstream_library PRIVATE Boost::headers nlohmann_json::nlohmann_json)
# Their time goes to system calls, and Beast takes far longer to compile at -O3.
set_source_files_properties(connection.cpp router.cpp server.cpp websocket.cpp
  PROPERTIES COMPILE_OPTIONS -O1)
