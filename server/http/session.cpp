#include "server/http/session.h"

#include "proto/routes.h"
#include "server/http/router.h"

namespace mipstream::server {
namespace {

constexpr size_t kMaxTextures = 1 << 16;
constexpr size_t kMaxItems = 1 << 17;
constexpr size_t kMaxNameBytes = 1024;
constexpr int64_t kMaxCredit = int64_t{1} << 60;

// The pool cannot reorder what it has, so it gets little at a time. The limit for each texture
// keeps one whose source is still being read from holding up the others.
constexpr size_t kMaxOpensWorking = 16;
constexpr size_t kMaxWantsWorking = 64;
constexpr size_t kMaxWorkingPerTexture = 4;
// Beyond this, a finished chunk is left in the cache until its turn comes.
constexpr size_t kMaxAnswerBytes = 1 << 20;
constexpr uint32_t kRetryAfterMs = 1000;

size_t size_of(const Result<SharedBytes>& bytes) { return bytes.ok() ? (*bytes)->size() : 0; }

}  // namespace

Session::~Session() {
  while (!items_.empty()) erase(items_.begin());
}

Status Session::receive(const proto::ClientMessage& message) {
  for (const uint32_t texture : message.closes) close(texture);
  for (const proto::Open& open : message.opens) {
    if (open.path.size() + open.preset.size() > kMaxNameBytes) {
      return Error{ErrorCode::kTooLarge, "a texture's name is too long"};
    }
    close(open.texture);
    const std::string preset(open.preset.empty() ? proto::kDefaultPreset : open.preset);
    bindings_[open.texture] =
        std::make_shared<Binding>(Binding{{open.path, preset, open.revision}});
    if (!open.revision) add({open.texture, std::nullopt}, open.priority, false);
  }
  for (const proto::Cancel& cancel : message.cancels) {
    const auto item = items_.find({cancel.texture, cancel.tile});
    if (item != items_.end()) erase(item);
  }
  for (const proto::Want& want : message.wants) {
    if (want.repeat && !items_.contains({want.texture, want.tile})) continue;
    // The texture may have failed while this was on its way.
    if (bindings_.contains(want.texture)) add({want.texture, want.tile}, want.priority, want.key);
  }
  if (bindings_.size() > kMaxTextures || items_.size() > kMaxItems) {
    return Error{ErrorCode::kTooLarge, "too many open textures or wants"};
  }
  credit_ = std::min<int64_t>(credit_ + std::min<uint64_t>(message.credit, kMaxCredit), kMaxCredit);
  if (message.echo != 0) echo_ = message.echo;
  return {};
}

void Session::add(const Key& key, uint32_t priority, bool as_key) {
  auto item = items_.find(key);
  if (item != items_.end() && item->second.as_key == as_key) {
    if (item->second.rank.first == ~priority) return;
    ranking_.erase(item->second.rank);
  } else {
    if (item != items_.end()) erase(item);
    item = items_.emplace(key, Item{{}, as_key}).first;
  }
  item->second.rank = {~priority, arrivals_++};
  ranking_[item->second.rank] = item;
}

Session::Items::iterator Session::erase(Items::iterator item) {
  if (item->second.work) *item->second.work = true;
  if (item->second.answer) answer_bytes_ -= size_of(item->second.answer->bytes);
  ranking_.erase(item->second.rank);
  return items_.erase(item);
}

void Session::close(uint32_t texture) {
  bindings_.erase(texture);
  auto item = items_.lower_bound({texture, std::nullopt});
  while (item != items_.end() && item->first.first == texture) item = erase(item);
}

Bytes Session::next_message() {
  if (echo_ != 0)
    return proto::write_message(proto::ServerMessage{.echo = std::exchange(echo_, 0)});
  if (credit_ <= 0) return {};
  for (const auto& ranked : ranking_) {
    const auto item = ranked.second;
    const bool is_head = !item->first.second;
    const bool has_room =
        is_head ? opens_working_ < kMaxOpensWorking : wants_working_ < kMaxWantsWorking;
    if (has_room && !item->second.work && !item->second.answer) {
      const std::shared_ptr<Binding>& binding = bindings_.at(item->first.first);
      // A texture's chunks follow its head.
      if (is_head || (binding->name.revision && binding->working < kMaxWorkingPerTexture)) {
        start(item, binding);
      }
    }
    if (item->second.answer) return send(item);
  }
  return {};
}

void Session::start(Items::iterator item, const std::shared_ptr<Binding>& binding) {
  const Key key = item->first;
  const Cancellation work = item->second.work = std::make_shared<std::atomic<bool>>(false);
  ++binding->working;
  ++(key.second ? wants_working_ : opens_working_);

  // What is in the cache arrives within this call, and can be sent without losing its turn.
  const auto deliver = [weak = weak_from_this(), post = post_, thread = thread_, key, work,
                        binding](const Answer& answer) {
    const bool at_once = std::this_thread::get_id() == thread;
    const auto finish = [weak, key, work, binding, answer, at_once] {
      --binding->working;
      if (const auto self = weak.lock()) self->complete(key, work, answer, at_once);
    };
    if (at_once) return finish();
    post(finish);
  };
  library_.open_texture(binding->name, [&library = library_, key, as_key = item->second.as_key,
                                        work, deliver](const Result<SharedTexture>& texture) {
    if (!texture.ok()) {
      const bool passing = texture.error().code == ErrorCode::kUnavailable;
      return deliver({texture.error(), !key.second || !passing});
    }
    if (!key.second) return deliver({(*texture)->head, false, (*texture)->info.revision});
    library.get_chunk(*texture, *key.second, as_key, work, [deliver](const auto& chunk) {
      deliver({chunk, !chunk.ok() && chunk.error().code == ErrorCode::kGone});
    });
  });
}

void Session::complete(const Key& key, const Cancellation& work, Answer answer, bool at_once) {
  --(key.second ? wants_working_ : opens_working_);
  const auto item = items_.find(key);
  if (item == items_.end() || item->second.work != work) return;
  item->second.work = nullptr;
  if (answer_bytes_ > kMaxAnswerBytes && !at_once) return;
  answer_bytes_ += size_of(answer.bytes);
  item->second.answer = std::move(answer);
}

Bytes Session::send(Items::iterator item) {
  const auto [texture, tile] = item->first;
  const Answer answer = *item->second.answer;
  erase(item);

  proto::ServerMessage message;
  if (!answer.bytes.ok()) {
    const Error& error = answer.bytes.error();
    const unsigned status = proto::status_for_error(error.code);
    message.failures.push_back({texture, answer.ends_texture ? std::nullopt : tile, status,
                                error.message, status == 503 ? kRetryAfterMs : 0});
    if (answer.ends_texture) close(texture);
    log(level_for_status(status), std::to_string(status) + " in a session: " + error.message);
  } else if (tile) {
    message.chunks.push_back({texture, *tile, **answer.bytes});
  } else {
    bindings_.at(texture)->name.revision = answer.revision;
    message.opened.push_back({texture, **answer.bytes});
  }
  Bytes bytes = proto::write_message(message);
  credit_ -= static_cast<int64_t>(bytes.size());
  return bytes;
}

}  // namespace mipstream::server
