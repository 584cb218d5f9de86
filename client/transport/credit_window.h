// How many bytes a session lets the server have under way.
//
// One bandwidth-delay product keeps the link full. Anything more waits in a queue where it can be
// neither reordered nor cancelled, so the window is that and a little slack.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

namespace mipstream::client {

// Times are in seconds, on any clock.
class CreditWindow {
 public:
  static constexpr uint64_t kSlackBytes = 24 << 10;

  explicit CreditWindow(uint64_t initial_credit)
      : window_(initial_credit), credit_(initial_credit) {}

  uint64_t window() const { return window_; }

  void on_round_trip(double seconds) {
    round_trip_ = std::min(seconds, round_trip_.value_or(seconds));
  }
  // Nothing is wanted, so the time until the next delivery says nothing of the link.
  void on_idle() { sample_start_.reset(); }

  void on_delivery(uint64_t bytes, double now) {
    credit_ -= static_cast<int64_t>(bytes);
    sample_bytes_ += bytes;
    if (sample_start_ && round_trip_) {
      const double elapsed = now - *sample_start_;
      if (elapsed < std::max(*round_trip_, kShortestSample)) return;
      resize(static_cast<double>(sample_bytes_) / elapsed * *round_trip_);
    }
    sample_start_ = now;
    sample_bytes_ = 0;
  }

  // The credit to send now, if enough is due to be worth a message.
  uint64_t take_grant() {
    const int64_t due = static_cast<int64_t>(window_) - credit_;
    if (due < kSmallestGrant) return 0;
    credit_ += due;
    return due;
  }

 private:
  static constexpr int kProbes = 4;
  static constexpr double kShortestSample = 0.02;
  static constexpr int64_t kSmallestGrant = 2 << 10;
  static constexpr double kLargestWindow = 64 << 20;

  void resize(double product) {
    if (products_[0] == 0) products_[0] = product;
    std::shift_right(products_.begin(), products_.end(), 1);
    products_[0] = product;
    // The best rate held over two samples. One alone can be a burst after this thread was late.
    double sustained = 0;
    for (size_t i = 0; i + 1 < products_.size(); ++i) {
      sustained = std::max(sustained, std::min(products_[i], products_[i + 1]));
    }
    // While a wider window brings more, a fast link may have much more to give than the slack
    // finds.
    if (sustained > 1.08 * plateau_) {
      plateau_ = sustained;
      probes_ = kProbes;
    } else if (probes_ > 0) {
      --probes_;
    } else {
      plateau_ = std::min(plateau_, sustained);
    }
    const double wanted = std::max(sustained + kSlackBytes, probes_ > 0 ? 1.25 * sustained : 0);
    window_ = static_cast<uint64_t>(std::min(wanted, kLargestWindow));
  }

  uint64_t window_;
  int64_t credit_;  // granted and not yet received
  std::optional<double> round_trip_;
  std::optional<double> sample_start_;
  uint64_t sample_bytes_ = 0;
  std::array<double, 8> products_ = {};  // bytes a round trip, latest first
  double plateau_ = 0;
  int probes_ = kProbes;  // samples that a wider window has left to show a gain
};

}  // namespace mipstream::client
