#include "client/residency/residency.h"

#include <algorithm>
#include <utility>

namespace mipstream::client {
namespace {

// Half an octave: a unit must be this much better than one that it displaces.
constexpr Rank kHysteresis = 2;
// A change of rank that is worth a message to the server.
constexpr Rank kRerankStep = 3;

// Bounds on one frame's work. The rest waits for the next frames.
constexpr size_t kRankedUnitsAFrame = 768;
constexpr size_t kAdmissionsAFrame = 256;
constexpr size_t kFetchesAFrame = 96;
// How far to look past a unit that does not fit, for smaller ones that do.
constexpr size_t kMisfitsAFrame = 32;

}  // namespace

void Residency::add(StreamId stream, TextureShape shape, std::vector<uint64_t> image_bytes,
                    AccountId pool) {
  Texture& texture =
      textures_.emplace(stream, Texture{stream, std::move(shape), std::move(image_bytes), pool})
          .first->second;
  texture.wanted_level = texture.shape.base_level;
  set_state(make_unit(texture, {.level = texture.wanted_level}, nullptr, kBaseRank),
            State::kAdmitted);
}

void Residency::remove(StreamId stream) {
  const auto found = textures_.find(stream);
  if (found == textures_.end()) return;
  Texture& texture = found->second;
  while (!texture.units.empty()) erase_unit(texture.units.begin()->second);
  if (texture.stops_at) --moving_;
  std::erase_if(commands_, [&](const Command& given) { return given.unit.stream == stream; });
  sighted_.erase(stream);
  textures_.erase(found);
}

void Residency::restart(StreamId stream) {
  std::map<TileId, Unit>& units = textures_.at(stream).units;
  for (auto next = units.begin(); next != units.end();) expel((next++)->second);
  set_state(units.rbegin()->second, State::kAdmitted);
}

void Residency::set_capacity(AccountId id, uint64_t capacity) {
  Account& account = accounts_[id];
  if (std::exchange(account.capacity, capacity) != capacity) account.settled = false;
}

void Residency::set_views(StreamId stream, std::span<const View> views) {
  const auto found = textures_.find(stream);
  if (found != textures_.end() && found->second.demand.set_views(views))
    mark_changed(found->second);
}

void Residency::set_feedback(std::span<const Sighting> sightings, double now) {
  for (const Sighting& sighting : sightings) {
    const auto found = textures_.find(sighting.texture);
    const TileId tile{.level = sighting.level, .y = sighting.y, .x = sighting.x};
    if (found == textures_.end() || !found->second.shape.pyramid.contains(tile)) continue;
    if (!found->second.demand.sight(tile, sighting.pixels, now)) continue;
    mark_changed(found->second);
    sighted_.insert(sighting.texture);
  }
  std::erase_if(sighted_, [&](StreamId stream) {
    Texture& texture = textures_.at(stream);
    if (texture.demand.forget_old_sightings(now)) mark_changed(texture);
    return !texture.demand.has_sightings();
  });
}

void Residency::on_fetched(const UnitId& id) {
  Unit* unit = find(id);
  if (unit != nullptr && unit->state == State::kFetching) set_state(*unit, State::kFetched);
}

void Residency::on_decoding(const UnitId& id) {
  Unit* unit = find(id);
  if (unit == nullptr || unit->state != State::kFetched) return;
  set_state(*unit, State::kDecoding);
  offer_children(*unit);
}

void Residency::on_resident(const UnitId& id) {
  Unit* unit = find(id);
  if (unit == nullptr || unit->state != State::kDecoding) return;
  set_state(*unit, State::kResident);
  offer_children(*unit);
}

void Residency::on_postponed(const UnitId& id) {
  Unit* unit = find(id);
  if (unit == nullptr || unit->state != State::kDecoding) return;
  set_state(*unit, State::kFetched);
  if (unit->rank == kUnseenRank) expel(*unit);
}

void Residency::on_failed(const UnitId& id) {
  const Unit* failed = find(id);
  if (failed == nullptr) return;
  Texture& texture = *failed->texture;
  const auto is_lost = [&](const Unit* unit) {
    while (unit != nullptr && unit != failed) unit = unit->parent;
    return unit != nullptr;
  };
  texture.failed.insert(id.tile);
  std::erase_if(texture.seen, is_lost);
  std::vector<Unit*> lost;
  for (auto& [tile, unit] : texture.units) {
    if (is_lost(&unit)) lost.push_back(&unit);
  }
  for (Unit* unit : lost) {
    const TileId tile = unit->tile;
    expel(*unit);
    if (texture.units.contains(tile)) erase_unit(*unit);
  }
}

std::span<const Command> Residency::plan(double now) {
  for (; !stops_.empty() && stops_.front().first <= now; stops_.pop_front()) {
    const auto found = textures_.find(stops_.front().second);
    if (found != textures_.end() && found->second.stops_at == stops_.front().first) {
      mark_changed(found->second);
    }
  }
  for (size_t ranked = 0; !changed_.empty() && ranked < kRankedUnitsAFrame; changed_.pop_front()) {
    const auto found = textures_.find(changed_.front());
    if (found == textures_.end()) continue;
    rerank(found->second, now);
    ranked += 1 + ranked_.size();
  }
  for (auto& [id, account] : accounts_) settle(account);
  start_fetches();
  given_.swap(commands_);
  commands_.clear();
  return given_;
}

std::optional<UnitId> Residency::next_decode() const {
  if (to_decode_.empty()) return std::nullopt;
  const Unit& unit = *to_decode_.rbegin()->unit;
  return UnitId{unit.texture->id, unit.tile};
}

bool Residency::is_fetched(const UnitId& id) const {
  const std::map<TileId, Unit>& units = textures_.at(id.stream).units;
  const auto unit = units.find(id.tile);
  return unit != units.end() && unit->second.state == State::kFetched;
}

uint64_t Residency::headroom() const {
  const auto images = accounts_.find(kImageAccount);
  return images == accounts_.end() ? 0 : images->second.headroom();
}

uint64_t Residency::used(AccountId id) const {
  const auto account = accounts_.find(id);
  return account == accounts_.end() ? 0 : account->second.used;
}

size_t Residency::pending() const {
  const auto unsettled = std::count_if(accounts_.begin(), accounts_.end(),
                                       [](const auto& entry) { return !entry.second.settled; });
  return pending_ + changed_.size() + moving_ + unsettled;
}

size_t Residency::pending(StreamId stream) const {
  const Texture& texture = textures_.at(stream);
  return std::count_if(texture.units.begin(), texture.units.end(),
                       [](const auto& entry) {
                         const Unit& unit = entry.second;
                         if (unit.state == State::kWanted) return !unit.account->settled;
                         return unit.state != State::kResident;
                       }) +
         (texture.changed ? 1 : 0);
}

Residency::Unit* Residency::find(const UnitId& id) {
  const auto texture = textures_.find(id.stream);
  if (texture == textures_.end()) return nullptr;
  const auto unit = texture->second.units.find(id.tile);
  return unit == texture->second.units.end() ? nullptr : &unit->second;
}

Residency::Unit& Residency::make_unit(Texture& texture, const TileId& tile, Unit* parent,
                                      Rank rank) {
  Unit& unit = texture.units[tile] = {&texture, tile, parent};
  const bool is_page = texture.shape.tiled && parent != nullptr;
  unit.account = &accounts_[is_page ? texture.pool : kImageAccount];
  if (!is_page && parent != nullptr) unit.spare = texture.image_bytes[tile.level + 1];
  unit.cost = is_page ? 1 : std::max(texture.image_bytes[tile.level], unit.spare) - unit.spare;
  unit.rank = rank;
  unit.order = ~++counter_;
  unit.account->wanted.insert(unit.place());
  unit.account->settled = false;
  return unit;
}

void Residency::erase_unit(Unit& unit) {
  set_state(unit, State::kWanted);
  unit.account->wanted.erase(unit.place());
  unit.account->settled = false;
  unit.texture->units.erase(TileId(unit.tile));
}

void Residency::mark_changed(Texture& texture) {
  ++view_changes_;
  if (!std::exchange(texture.changed, true)) changed_.push_back(texture.id);
}

void Residency::rerank(Texture& texture, double now) {
  texture.changed = false;
  if (std::exchange(texture.stops_at, std::nullopt)) --moving_;
  if (texture.demand.rank(texture.shape, options_.lod_bias, options_.prefetch, now, ranked_)) {
    ++moving_;
    // Just past the limit, whichever way the sum rounds.
    texture.stops_at = now + 1.01 * Demand::kMotionSeconds;
    stops_.emplace_back(*texture.stops_at, texture.id);
  }

  const uint64_t pass = ++counter_;
  seen_before_.swap(texture.seen);
  texture.seen.clear();
  texture.wanted_level = texture.shape.base_level;
  for (const RankedUnit& wanted : ranked_) {
    if (wanted.rank >= kLowestVisibleRank) texture.wanted_level = wanted.tile.level;
    const auto known = texture.units.find(wanted.tile);
    Unit* unit = known == texture.units.end() ? nullptr : &known->second;
    if (unit == nullptr) {
      const auto parent = texture.units.find(parent_unit(texture.shape, wanted.tile));
      if (parent == texture.units.end() || texture.failed.contains(wanted.tile)) continue;
      unit = &make_unit(texture, wanted.tile, &parent->second, wanted.rank);
    }
    set_rank(*unit, wanted.rank);
    unit->pass = pass;
    texture.seen.push_back(unit);
  }
  for (auto unit = seen_before_.rbegin(); unit != seen_before_.rend(); ++unit) {
    if ((*unit)->pass == pass) continue;
    set_rank(**unit, kUnseenRank);
    if ((*unit)->state < State::kDecoding) expel(**unit);
  }
}

void Residency::set_rank(Unit& unit, Rank rank) {
  if (rank == unit.rank) return;
  const Place before = unit.place();
  if (rank == kUnseenRank) unit.order = ++counter_;
  unit.rank = rank;
  Account& account = *unit.account;
  Queue* memory = unit.state == State::kWanted ? &account.wanted : &account.admitted;
  for (Queue* queue : {memory, work_queue(unit)}) {
    auto node = queue == nullptr ? Queue::node_type() : queue->extract(before);
    if (node.empty()) continue;
    node.value() = unit.place();
    queue->insert(std::move(node));
  }
  if (!account.wanted.empty()) account.settled = false;
  if (unit.state == State::kFetching && rank != kUnseenRank &&
      std::max(rank, unit.told_rank) - std::min(rank, unit.told_rank) >= kRerankStep) {
    unit.told_rank = rank;
    command(Command::kRerank, unit);
  }
}

Residency::Queue* Residency::work_queue(const Unit& unit) {
  if (unit.state == State::kAdmitted) return &to_fetch_;
  return unit.state == State::kFetched ? &to_decode_ : nullptr;
}

// Keeps every queue and sum in step with the state.
void Residency::set_state(Unit& unit, State state) {
  Account& account = *unit.account;
  const State before = unit.state;
  if (Queue* queue = work_queue(unit)) queue->erase(unit.place());
  unit.state = state;

  if (before == State::kWanted && state != State::kWanted) {
    account.admitted.insert(account.wanted.extract(unit.place()));
    account.used += unit.cost;
    ++account.spares[unit.spare];
  } else if (before != State::kWanted && state == State::kWanted) {
    account.wanted.insert(account.admitted.extract(unit.place()));
    account.used -= unit.cost;
    if (--account.spares[unit.spare] == 0) account.spares.erase(unit.spare);
  }
  const auto in_range = [](State at, State first) { return at >= first && at < State::kResident; };
  pending_ += in_range(state, State::kAdmitted);
  pending_ -= in_range(before, State::kAdmitted);
  const uint64_t bytes = unit_bytes(unit.texture->shape, unit.tile);
  if (in_range(state, State::kFetching)) fetching_bytes_ += bytes;
  if (in_range(before, State::kFetching)) fetching_bytes_ -= bytes;

  if (state == State::kAdmitted) to_fetch_.insert(unit.place());
  if (state == State::kFetched && can_decode(unit)) to_decode_.insert(unit.place());
}

bool Residency::can_decode(const Unit& unit) {
  const Unit* parent = unit.parent;
  if (parent == nullptr || parent->state == State::kResident) return true;
  return parent->state == State::kDecoding && unit.texture->shape.tiled &&
         parent->parent != nullptr;
}

void Residency::offer_children(const Unit& unit) {
  if (unit.tile.level == 0) return;
  // They lie in at most three rows of the next level, or anywhere in it below the base.
  const TileId first{.level = unit.tile.level - 1, .y = 2 * unit.tile.y};
  std::map<TileId, Unit>& units = unit.texture->units;
  for (auto next = units.lower_bound(first); next != units.end(); ++next) {
    Unit& child = next->second;
    if (child.tile.level != first.level || (unit.parent && child.tile.y > first.y + 2)) break;
    if (child.parent == &unit && child.state == State::kFetched && can_decode(child)) {
      to_decode_.insert(child.place());
    }
  }
}

void Residency::settle(Account& account) {
  if (account.settled) return;
  while (account.used + account.headroom() > account.capacity && !account.admitted.empty() &&
         account.admitted.begin()->rank < kBaseRank) {
    expel(*account.admitted.begin()->unit);
  }
  size_t admissions = 0;
  size_t misfits = 0;
  for (auto next = account.wanted.end();
       next != account.wanted.begin() && misfits < kMisfitsAFrame;) {
    if (admissions == kAdmissionsAFrame) return;
    const Place best = *std::prev(next);
    ++(admit(*best.unit) ? admissions : misfits);
    next = account.wanted.lower_bound(best);
  }
  account.settled = true;
}

bool Residency::admit(Unit& unit) {
  Account& account = *unit.account;
  if (unit.parent->state == State::kWanted) return false;
  const uint64_t needed = account.used + unit.cost + std::max(account.headroom(), unit.spare);
  // Evicts nothing unless that makes room.
  size_t victims = 0;
  uint64_t freed = 0;
  for (auto victim = account.admitted.begin(); needed - freed > account.capacity; ++victim) {
    if (victim == account.admitted.end() || victim->rank + kHysteresis >= unit.rank) return false;
    freed += victim->unit->cost;
    ++victims;
  }
  for (; victims > 0; --victims) expel(*account.admitted.begin()->unit);
  set_state(unit, State::kAdmitted);
  return true;
}

// Takes back a unit's memory, and forgets it if it is not seen.
void Residency::expel(Unit& unit) {
  if (unit.state >= State::kFetching) {
    command(unit.state >= State::kDecoding ? Command::kEvict : Command::kCancel, unit);
  }
  unit.account->settled = false;
  unit.rank == kUnseenRank ? erase_unit(unit) : set_state(unit, State::kWanted);
}

void Residency::start_fetches() {
  for (size_t count = 0; !to_fetch_.empty() && count < kFetchesAFrame; ++count) {
    Unit& unit = *to_fetch_.rbegin()->unit;
    const uint64_t bytes = unit_bytes(unit.texture->shape, unit.tile);
    const bool over = fetching_bytes_ > 0 && fetching_bytes_ + bytes > options_.fetch_bytes;
    if (over && unit.parent != nullptr) return;
    set_state(unit, State::kFetching);
    unit.told_rank = unit.rank;
    command(Command::kFetch, unit);
  }
}

void Residency::command(Command::Kind kind, const Unit& unit) {
  commands_.push_back({kind, {unit.texture->id, unit.tile}, unit.rank});
}

}  // namespace mipstream::client
