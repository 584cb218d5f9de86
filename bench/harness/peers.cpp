#include "bench/harness/peers.h"

#include <charconv>
#include <fstream>
#include <map>
#include <sstream>

namespace mipstream::bench {
namespace {

std::vector<std::string> fields_of(std::string line) {
  if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
  if (line.ends_with('\r')) line.pop_back();
  std::vector<std::string> fields;
  std::istringstream in(line);
  for (std::string field; std::getline(in, field, '\t');) fields.push_back(field);
  return fields;
}

Result<PeerRow> parse_row(const std::vector<std::string>& names,
                          const std::vector<std::string>& fields) {
  std::map<std::string, std::string> named;
  for (size_t index = 0; index < std::min(names.size(), fields.size()); ++index)
    named[names[index]] = fields[index];
  PeerRow row = {named["image"], named["codec"], named["setting"]};
  for (const auto& [name, value] :
       {std::pair{"bpp", &row.bits}, {"psnr", &row.psnr}, {"ssimulacra", &row.ssimulacra}}) {
    const std::string& text = named[name];
    const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), *value);
    if (failure != std::errc() || end != text.data() + text.size()) {
      return Error{ErrorCode::kCorrupt,
                   std::string("column '") + name + "' holds '" + text + "', not a number"};
    }
  }
  return row;
}

}  // namespace

Result<std::vector<PeerRow>> read_peers(const std::filesystem::path& folder) {
  std::vector<PeerRow> rows;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().extension() != ".tsv") continue;
    std::ifstream file(entry.path());
    std::string line;
    std::getline(file, line);
    const std::vector<std::string> names = fields_of(line);
    for (int number = 2; std::getline(file, line); ++number) {
      const std::vector<std::string> fields = fields_of(line);
      if (fields.empty()) continue;
      const Result<PeerRow> row = parse_row(names, fields);
      if (!row.ok()) return row.error().in(entry.path().string() + ":" + std::to_string(number));
      rows.push_back(*row);
    }
  }
  return rows;
}

}  // namespace mipstream::bench
