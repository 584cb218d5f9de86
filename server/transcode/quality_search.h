#pragma once

#include <optional>

namespace mipstream::transcode {

// Finds a quality at which a rising measure lies in [0, tolerance], in few trials, since each is a
// whole encode. The measure is close to linear, with small jumps, and may level off at either end.
class QualitySearch {
 public:
  // `slope` is a guess at the measure's rise for each step of quality.
  QualitySearch(float first_quality, double slope, double tolerance)
      : next_(first_quality), slope_(slope), tolerance_(tolerance) {}

  // The quality to try, or none once the search is over.
  std::optional<float> next() const { return next_; }
  // Takes the measure at next().
  void report(double measure);

 private:
  struct Trial {
    float quality;
    double miss;  // from the middle of the window
  };

  std::optional<float> next_;
  double slope_;
  double tolerance_;
  std::optional<Trial> last_;
  std::optional<Trial> below_;
  std::optional<Trial> above_;
  int trials_ = 0;
};

}  // namespace mipstream::transcode
