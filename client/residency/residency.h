// Decides what is fetched, decoded and evicted. Events go in and commands come out: it does no I/O
// and reads no clock.
//
// A unit is a level of an ordinary texture or a tile of a virtual one. It is admitted, which
// reserves its memory, before it is fetched, so nothing is fetched that cannot stay. It displaces
// only units that rank clearly lower, so a still view comes to rest. Parents outrank their
// children, so they come first and go last. The work of a frame follows what changed, and has a
// bound.
#pragma once

#include <deque>
#include <set>
#include <unordered_map>
#include <unordered_set>

#include "client/backend/backend.h"
#include "client/residency/demand.h"

namespace mipstream::client {

// One revision of one texture.
using StreamId = uint32_t;

struct UnitId {
  StreamId stream = 0;
  TileId tile;

  auto operator<=>(const UnitId&) const = default;
};

// Memory that units compete for. Images are counted in bytes, and each pool in pages.
using AccountId = uint32_t;
inline constexpr AccountId kImageAccount = 0;

struct Command {
  enum Kind : uint8_t {
    kFetch,   // answer with on_fetched or on_failed
    kRerank,  // of a unit that is being fetched
    kCancel,  // it was fetched or being fetched
    kEvict,   // it was resident or being decoded
  };
  Kind kind = kFetch;
  UnitId unit;
  Rank rank = 0;
};

struct ResidencyOptions {
  double lod_bias = 0;
  bool prefetch = true;
  // Coded bytes of the units between kFetch and on_resident.
  uint64_t fetch_bytes = UINT64_MAX;
};

class Residency {
 public:
  explicit Residency(ResidencyOptions options) : options_(options) {}

  // `image_bytes` gives the size of an image that starts at each level up to the base. A tiled
  // texture has only its base in an image, and its tiles in `pool`.
  void add(StreamId stream, TextureShape shape, std::vector<uint64_t> image_bytes, AccountId pool);
  // Gives no commands for what it had.
  void remove(StreamId stream);
  // Evicts all of it, the base too, and starts again.
  void restart(StreamId stream);
  void set_capacity(AccountId account, uint64_t capacity);

  void set_views(StreamId stream, std::span<const View> views);
  void set_feedback(std::span<const Sighting> sightings, double now);

  // These ignore a unit that is no longer in the state that they end.
  void on_fetched(const UnitId& unit);
  void on_resident(const UnitId& unit);
  // Its decode was given up, and is to be offered again. Children first.
  void on_postponed(const UnitId& unit);
  // It is never asked for again, and nor are its descendants.
  void on_failed(const UnitId& unit);

  // `now` is in seconds. The result is valid until the next call.
  std::span<const Command> plan(double now);

  // The best unit that can be decoded now. A tile can follow its parent at once, and a level once
  // its parent is resident.
  std::optional<UnitId> next_decode() const;
  bool is_fetched(const UnitId& unit) const;
  void on_decoding(const UnitId& unit);

  // Kept free, since an image is replaced by making the next one beside it.
  uint64_t headroom() const;
  uint64_t used(AccountId account) const;
  uint32_t wanted_level(StreamId stream) const { return textures_.at(stream).wanted_level; }
  // Admitted units that are not resident, and views that have not been looked at.
  size_t pending() const;
  size_t pending(StreamId stream) const;
  // Counts the changes of view.
  uint64_t view_changes() const { return view_changes_; }

 private:
  enum class State : uint8_t { kWanted, kAdmitted, kFetching, kFetched, kDecoding, kResident };

  struct Texture;
  struct Unit;
  // Lowest first. Unseen units go by when they were last seen, and the rest by age.
  struct Place {
    Rank rank;
    uint64_t order;
    Unit* unit;
    bool operator<(const Place& other) const {
      return rank != other.rank ? rank < other.rank : order < other.order;
    }
  };
  using Queue = std::set<Place>;

  struct Account {
    uint64_t capacity = 0;
    uint64_t used = 0;
    Queue wanted;
    Queue admitted;
    std::map<uint64_t, size_t> spares;  // how many admitted units need each headroom
    bool settled = true;

    uint64_t headroom() const { return spares.empty() ? 0 : spares.rbegin()->first; }
  };

  struct Unit {
    Texture* texture = nullptr;
    TileId tile;
    Unit* parent = nullptr;
    Account* account = nullptr;
    uint64_t cost = 0;
    uint64_t spare = 0;
    State state = State::kWanted;
    Rank rank = kUnseenRank;
    Rank told_rank = 0;
    uint64_t order = 0;
    uint64_t pass = 0;  // the last that ranked it

    Place place() { return {rank, order, this}; }
  };

  struct Texture {
    StreamId id;
    TextureShape shape;
    std::vector<uint64_t> image_bytes;
    AccountId pool;
    Demand demand;
    std::map<TileId, Unit> units;  // children before their parents
    std::vector<Unit*> seen;       // parents before their children
    std::set<TileId> failed;
    uint32_t wanted_level = 0;
    bool changed = false;
    std::optional<double> stops_at;
  };

  Unit* find(const UnitId& unit);
  Unit& make_unit(Texture& texture, const TileId& tile, Unit* parent, Rank rank);
  void erase_unit(Unit& unit);
  void mark_changed(Texture& texture);
  void rerank(Texture& texture, double now);
  void set_rank(Unit& unit, Rank rank);
  void set_state(Unit& unit, State state);
  Queue* work_queue(const Unit& unit);
  static bool can_decode(const Unit& unit);
  void offer_children(const Unit& unit);
  void settle(Account& account);
  bool admit(Unit& unit);
  void expel(Unit& unit);
  void start_fetches();
  void command(Command::Kind kind, const Unit& unit);

  ResidencyOptions options_;
  std::unordered_map<StreamId, Texture> textures_;
  std::map<AccountId, Account> accounts_;
  std::deque<StreamId> changed_;
  std::deque<std::pair<double, StreamId>> stops_;
  std::unordered_set<StreamId> sighted_;
  Queue to_fetch_;
  Queue to_decode_;
  uint64_t fetching_bytes_ = 0;
  size_t pending_ = 0;
  size_t moving_ = 0;
  uint64_t counter_ = 0;
  uint64_t view_changes_ = 0;
  std::vector<RankedUnit> ranked_;
  std::vector<Unit*> seen_before_;
  std::vector<Command> commands_;
  std::vector<Command> given_;
};

}  // namespace mipstream::client
