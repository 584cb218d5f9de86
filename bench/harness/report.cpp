#include "bench/harness/report.h"

#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>

namespace mipstream::bench {
namespace {

std::string text_of(const Value& value) {
  if (const auto* text = std::get_if<std::string>(&value)) return *text;
  const double number = std::get<double>(value);
  if (std::isnan(number)) return "-";
  std::ostringstream out;
  out.precision(std::abs(number) >= 1000 ? 15 : 4);
  out << (std::abs(number) >= 1000 ? std::round(number) : number);
  return out.str();
}

std::string markdown_of(const Table& table) {
  std::vector<std::vector<std::string>> lines = {table.columns, {}};
  for (const auto& row : table.rows) {
    lines.emplace_back();
    for (const Value& value : row) lines.back().push_back(text_of(value));
  }
  std::vector<size_t> widths(table.columns.size());
  for (auto& line : lines) {
    line.resize(widths.size());
    for (size_t column = 0; column < widths.size(); ++column)
      widths[column] = std::max(widths[column], line[column].size());
  }
  std::string text;
  for (size_t line = 0; line < lines.size(); ++line) {
    for (size_t column = 0; column < widths.size(); ++column) {
      lines[line][column].resize(widths[column], line == 1 ? '-' : ' ');
      text += "| " + lines[line][column] + " ";
    }
    text += "|\n";
  }
  return text;
}

}  // namespace

Table& Report::table(std::string name, std::string caption, std::vector<std::string> columns) {
  return tables_.emplace_back(Table{std::move(name), std::move(caption), std::move(columns), {}});
}

std::string Report::markdown() const {
  std::ostringstream out;
  for (const auto& [key, value] : notes_) out << key << ": " << value << "\n";
  for (const Table& table : tables_) out << "\n" << table.caption << "\n\n" << markdown_of(table);
  return out.str();
}

std::string Report::json() const {
  nlohmann::ordered_json root;
  for (const auto& [key, value] : notes_) root[key] = value;
  for (const Table& table : tables_) {
    auto& rows = root[table.name] = nlohmann::ordered_json::array();
    for (const auto& row : table.rows) {
      auto& object = rows.emplace_back();
      for (size_t column = 0; column < row.size(); ++column) {
        std::visit([&](const auto& value) { object[table.columns.at(column)] = value; },
                   row[column]);
      }
    }
  }
  return root.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

}  // namespace mipstream::bench
