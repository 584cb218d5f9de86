// One client's opens and wants, and the choice of what to send next, free of sockets.
//
// Nothing is queued for sending. A message is chosen only when the socket can take it and the
// client has credit, so a cancel or a new priority takes effect with the very next one.
#pragma once

#include <map>
#include <thread>

#include "proto/session.h"
#include "server/library/library.h"

namespace mipstream::server {

// All calls come from the thread that made it.
class Session : public std::enable_shared_from_this<Session> {
 public:
  // Runs a function on the session's thread, and then calls next_message(). Any thread may call it.
  using Post = std::function<void(std::function<void()>)>;

  Session(Library& library, Post post) : library_(library), post_(std::move(post)) {}
  ~Session();

  // An error ends the session.
  Status receive(const proto::ClientMessage& message);
  // Empty if there is nothing that may be sent now.
  Bytes next_message();

 private:
  // A texture's number, and a tile or else the head.
  using Key = std::pair<uint32_t, std::optional<TileId>>;
  // The inverted priority, and the order of arrival.
  using Rank = std::pair<uint32_t, uint64_t>;

  struct Binding {
    TextureName name;
    size_t working = 0;
  };
  struct Answer {
    Result<SharedBytes> bytes;
    bool ends_texture = false;
    uint64_t revision = 0;  // of a head
  };
  struct Item {
    Rank rank;
    bool as_key = false;
    Cancellation work;  // set while the library has it
    std::optional<Answer> answer;
  };
  using Items = std::map<Key, Item>;

  void add(const Key& key, uint32_t priority, bool as_key);
  Items::iterator erase(Items::iterator item);
  void close(uint32_t texture);
  void start(Items::iterator item, const std::shared_ptr<Binding>& binding);
  void complete(const Key& key, const Cancellation& work, Answer answer, bool at_once);
  Bytes send(Items::iterator item);

  Library& library_;
  const Post post_;
  const std::thread::id thread_ = std::this_thread::get_id();
  std::map<uint32_t, std::shared_ptr<Binding>> bindings_;
  Items items_;
  std::map<Rank, Items::iterator> ranking_;
  uint64_t arrivals_ = 0;
  int64_t credit_ = proto::kInitialCredit;
  uint64_t echo_ = 0;
  size_t opens_working_ = 0;
  size_t wants_working_ = 0;
  size_t answer_bytes_ = 0;
};

}  // namespace mipstream::server
