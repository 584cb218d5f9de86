// A suite's findings, as tables that print for people or as JSON.
#pragma once

#include <deque>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace mipstream::bench {

// NaN stands for "not measured".
using Value = std::variant<double, std::string>;

struct Table {
  void add(std::vector<Value> row) { rows.push_back(std::move(row)); }

  std::string name;
  std::string caption;
  std::vector<std::string> columns;
  std::vector<std::vector<Value>> rows;
};

class Report {
 public:
  // A condition of the run, such as the device.
  void note(std::string key, std::string value) {
    notes_.emplace_back(std::move(key), std::move(value));
  }
  // The name and columns are JSON keys. The reference stays valid.
  Table& table(std::string name, std::string caption, std::vector<std::string> columns);

  std::string markdown() const;
  std::string json() const;

 private:
  std::vector<std::pair<std::string, std::string>> notes_;
  std::deque<Table> tables_;
};

}  // namespace mipstream::bench
