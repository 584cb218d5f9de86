#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>
#include <map>
#include <new>

#include "cli/command.h"
#include "common/core/simd.h"

namespace mipstream::cli {
namespace {

enum ExitStatus { kSuccess = 0, kFailure = 1, kBadUsage = 2 };

// CLI::Range lets "nan" through, and words its errors in six decimals.
CLI::Validator range_check(Argument::Range range) {
  std::ostringstream text;
  text << std::setprecision(12) << range.least << " to " << range.most;
  const auto check = [range, bounds = text.str()](const std::string& word) -> std::string {
    char* end = nullptr;
    const double value = std::strtod(word.c_str(), &end);
    if (!word.empty() && *end == 0 && value >= range.least && value <= range.most) return {};
    return "'" + word + "' is not a number from " + bounds;
  };
  return {check, text.str()};
}

void add_argument(CLI::App& app, const Argument& argument) {
  CLI::Option* option = std::visit(
      [&](auto* target) {
        if constexpr (std::is_same_v<decltype(target), bool*>) {
          return app.add_flag(argument.name, *target, argument.help);
        } else {
          return app.add_option(argument.name, *target, argument.help)
              ->type_name(argument.value_name)
              ->capture_default_str();
        }
      },
      argument.target);
  if (!argument.name.starts_with('-')) option->required();
  if (argument.range) option->check(range_check(*argument.range));
  if (!argument.choices.empty()) option->check(CLI::IsMember(argument.choices));
  for (const std::string& other : argument.excludes) option->excludes(other);
}

std::string examples_text(const std::vector<std::string>& examples) {
  std::string text = "Examples:";
  for (const std::string& example : examples) text += "\n  " + example;
  return text;
}

ExitStatus report(const std::string& message, ExitStatus status) {
  std::cerr << "mipstream: " << message << '\n';
  return status;
}

ExitStatus run(int argc, char** argv) {
  CLI::App app("Streams textures: small on the wire, block-compressed on the GPU.", "mipstream");
  app.set_version_flag("--version", "mipstream " MIPSTREAM_VERSION);
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(34);

  std::map<const CLI::App*, Command*> commands;
  std::vector<std::string> examples;
  for (const auto& command : registered_commands()) {
    const Usage usage = command->usage();
    CLI::App* sub = app.add_subcommand(usage.name, usage.summary);
    for (const Argument& argument : usage.arguments) add_argument(*sub, argument);
    sub->footer(examples_text(usage.examples));
    if (!usage.examples.empty()) examples.push_back(usage.examples.front());
    commands[sub] = command.get();
  }
  app.footer(examples_text(examples) + "\n\n`mipstream COMMAND --help` lists a command's options.");

  const auto bad_usage = [&](const std::string& message) {
    const auto chosen = app.get_subcommands();
    const std::string name = chosen.empty() ? "" : chosen.front()->get_name() + " ";
    return report(message + "\nTry `mipstream " + name + "--help`.", kBadUsage);
  };
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& done) {
    app.exit(done);
    return kSuccess;
  } catch (const CLI::ParseError& error) {
    return bad_usage(error.what());
  }
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return kBadUsage;
  }

  Command& command = *commands.at(app.get_subcommands().front());
  if (const Status simd = select_simd_target_from_environment(); !simd.ok()) {
    return report(simd.error().message, kBadUsage);
  }
  if (const Status usage = command.check(); !usage.ok()) return bad_usage(usage.error().message);
  if (const Status done = command.run(); !done.ok()) return report(done.error().message, kFailure);
  if (!std::cout.flush() || std::fflush(stdout) != 0) {
    return report("cannot write to standard output", kFailure);
  }
  return kSuccess;
}

}  // namespace
}  // namespace mipstream::cli

int main(int argc, char** argv) {
  using namespace mipstream::cli;
  try {
    return run(argc, argv);
  } catch (const std::bad_alloc&) {
    return report("out of memory", kFailure);
  } catch (const std::exception& error) {
    return report(error.what(), kFailure);
  }
}
