#include "server/store/page_check.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <map>
#include <utility>

#include "common/container/hash.h"

namespace mipstream::store {
namespace {

struct PageHeader {
  enum Kind : uint16_t { kBranch = 1, kLeaf = 2, kOverflow = 4, kMeta = 8 };
  uint64_t number;
  uint16_t unused;
  uint16_t kind;
  // The free space between the offsets of the nodes and the nodes. Of an overflow page, the two
  // halves of the length of its run.
  uint16_t lower;
  uint16_t upper;
};

struct Node {
  enum Kind : uint16_t { kInline = 0, kOverflow = 1, kTable = 2 };
  uint32_t size;  // of the value; in a branch, with `kind` above it, the child's page
  uint16_t kind;
  uint16_t key_size;
};

struct Table {
  uint32_t page_size;  // of the free list only
  uint16_t flags;
  uint16_t depth;
  uint64_t branch_pages;
  uint64_t leaf_pages;
  uint64_t overflow_pages;
  uint64_t entries;
  uint64_t root;
};

struct Meta {
  PageHeader header;
  uint64_t magic_and_version;
  uint64_t fixed_address;
  uint64_t map_size;
  Table free_list;
  Table main;
  uint64_t last_page;
  uint64_t transaction;
};

constexpr uint64_t kMagicAndVersion = 0x1BEEFC0DE;
constexpr uint64_t kNoPage = ~uint64_t{0};
constexpr uint16_t kIntegerKeys = 8;
constexpr uint16_t kMaxDepth = 32;
constexpr uint16_t kMaxKeyBytes = 511;

class Checker {
 public:
  explicit Checker(const std::filesystem::path& path) {
    file_.rdbuf()->pubsetbuf(nullptr, 0);
    file_.open(path, std::ios::binary);
  }

  bool check() {
    if (!read_meta()) return false;
    claimed_.resize(meta_.last_page + 1);
    if (!claim(0, 2) || !check_table(meta_.free_list, kFreeList) ||
        !check_table(meta_.main, kMain)) {
      return false;
    }
    // Last and in the file's order, since these are most of the reads.
    for (const auto& [first, bytes] : overflows_) {
      PageHeader header = {};
      if (!read(first * page_size_, &header, sizeof header)) return false;
      const uint64_t pages = header.lower | uint64_t{header.upper} << 16;
      if (header.number != first || header.kind != PageHeader::kOverflow || !claim(first, pages) ||
          pages * page_size_ < sizeof header + bytes || (first + pages) * page_size_ > file_size_) {
        return false;
      }
    }
    return std::count(claimed_.begin(), claimed_.end(), false) == 0;
  }

 private:
  enum Role : uint8_t { kFreeList, kMain, kNamed };

  // One table's walk.
  struct Walk {
    Role role;
    Table counted = {};
    std::string last_key;  // of a leaf or a branch; each next one may not be lower
  };

  bool read(uint64_t offset, void* into, size_t size) {
    return file_.seekg(offset) && file_.read(static_cast<char*>(into), size);
  }

  bool read_meta() {
    file_size_ = file_.seekg(0, std::ios::end).tellg();
    std::array<Meta, 2> metas = {};
    for (uint64_t index = 0; index < metas.size(); ++index) {
      Meta& meta = metas[index];
      if (!read(index * page_size_, &meta, sizeof meta)) return false;
      if (index == 0) page_size_ = meta.free_list.page_size;
      if (meta.header.kind != PageHeader::kMeta || meta.magic_and_version != kMagicAndVersion ||
          meta.fixed_address != 0 || meta.free_list.page_size != page_size_) {
        return false;
      }
    }
    const size_t newer = metas[1].transaction > metas[0].transaction ? 1 : 0;
    meta_ = metas[newer];
    // Pages that were freed before they were ever written may lie past the end.
    return std::has_single_bit(page_size_) && page_size_ >= 512 && page_size_ <= 1 << 15 &&
           meta_.transaction % 2 == newer && meta_.transaction < uint64_t{1} << 62 &&
           meta_.last_page < 2 * file_size_ / page_size_;
  }

  bool claim(uint64_t first, uint64_t count) {
    if (first >= claimed_.size() || count > claimed_.size() - first) return false;
    for (uint64_t page = first; page < first + count; ++page) {
      if (claimed_[page]) return false;
      claimed_[page] = true;
    }
    return true;
  }

  bool check_table(const Table& table, Role role) {
    Walk walk = {role};
    if (table.flags != (role == kFreeList ? kIntegerKeys : 0) || table.depth > kMaxDepth ||
        (table.root == kNoPage) != (table.depth == 0) || table.overflow_pages > meta_.last_page) {
      return false;
    }
    return (table.depth == 0 || check_page(table.root, table.depth, walk)) &&
           walk.counted.branch_pages == table.branch_pages &&
           walk.counted.leaf_pages == table.leaf_pages && walk.counted.entries == table.entries;
  }

  bool check_page(uint64_t number, uint16_t depth, Walk& walk) {
    Bytes page(page_size_);
    if (!claim(number, 1) || !read(number * page_size_, page.data(), page.size())) return false;
    const auto header = load_le<PageHeader>(page.data());
    const bool leaf = depth == 1;
    ++(leaf ? walk.counted.leaf_pages : walk.counted.branch_pages);
    if (header.number != number ||
        header.kind != (leaf ? PageHeader::kLeaf : PageHeader::kBranch) ||
        header.lower < sizeof header + (leaf ? 2 : 4) || header.lower % 2 != 0 ||
        header.lower > header.upper || header.upper > page_size_) {
      return false;
    }

    std::map<size_t, size_t> extents;
    for (size_t slot = sizeof header; slot < header.lower; slot += 2) {
      const auto offset = load_le<uint16_t>(&page[slot]);
      ByteReader reader(page);
      reader.take(offset);
      const auto node = reader.read<Node>();
      const ByteSpan key = reader.take(node.key_size);
      const ByteSpan value = reader.take(!leaf ? 0 : node.kind == Node::kOverflow ? 8 : node.size);
      const size_t end = page_size_ - reader.rest().size();
      if (reader.failed() || !extents.emplace(offset, end + end % 2).second) return false;
      // A branch's first key is never compared.
      if ((leaf || slot > sizeof header) && !check_key(key, walk)) return false;
      const bool sound = leaf ? check_value(node, value, walk)
                              : check_page(node.size | uint64_t{node.kind} << 32, depth - 1, walk);
      if (!sound) return false;
    }
    // The nodes fill the end of the page.
    size_t end = header.upper;
    for (const auto& extent : extents) {
      if (extent.first != std::exchange(end, extent.second)) return false;
    }
    return end == page_size_;
  }

  bool check_key(ByteSpan key, Walk& walk) const {
    std::string sortable(text_of(key));
    if (walk.role == kFreeList) {
      if (key.size() != 8 || load_le<uint64_t>(key.data()) > meta_.transaction) return false;
      std::reverse(sortable.begin(), sortable.end());
    }
    if (key.empty() || key.size() > kMaxKeyBytes || sortable < walk.last_key) return false;
    walk.last_key = std::move(sortable);
    return true;
  }

  bool check_value(const Node& node, ByteSpan value, Walk& walk) {
    ++walk.counted.entries;
    if (walk.role == kMain) {
      return node.kind == Node::kTable && value.size() == sizeof(Table) &&
             check_table(load_le<Table>(value.data()), kNamed);
    }
    if (node.kind == Node::kInline) return walk.role == kNamed || claim_free_pages(value);
    if (node.kind != Node::kOverflow) return false;
    const auto first = load_le<uint64_t>(value.data());
    if (first > meta_.last_page || node.size > file_size_ ||
        !overflows_.emplace(first, node.size).second) {
      return false;
    }
    if (walk.role == kNamed) return true;
    Bytes list(node.size);
    return read(first * page_size_ + sizeof(PageHeader), list.data(), list.size()) &&
           claim_free_pages(list);
  }

  // A count, and the pages from high to low.
  bool claim_free_pages(ByteSpan list) {
    ByteReader reader(list);
    uint64_t previous = kNoPage;
    for (auto count = reader.read<uint64_t>(); count > 0; --count) {
      const auto page = reader.read<uint64_t>();
      if (page >= std::exchange(previous, page) || !claim(page, 1)) return false;
    }
    return !reader.failed();
  }

  std::ifstream file_;
  uint64_t file_size_ = 0;
  uint64_t page_size_ = 0;
  Meta meta_ = {};
  std::vector<bool> claimed_;
  std::map<uint64_t, uint32_t> overflows_;  // first page -> bytes of the value
};

}  // namespace

bool pages_are_sound(const std::filesystem::path& data_file) { return Checker(data_file).check(); }

}  // namespace mipstream::store
