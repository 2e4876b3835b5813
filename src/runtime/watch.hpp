#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <string>

#include "runtime/numbers.hpp"
#include "runtime/stopwatch.hpp"

// How long computations show their progress, and are stopped. They call pulse() now and then, and
// know nothing of signals, deadlines or terminals. Each thread has its own watches.

namespace rachford {

class Interrupted : public std::exception {
 public:
  [[nodiscard]] const char* what() const noexcept override {
    return "a signal or solver.deadline stopped the work";
  }
};

/// While it lives, it is asked whether to stop, and hears of progress. Watches nest.
class Watch {
 public:
  using Report = std::function<void(const std::string&)>;

  /// Neither function may throw.
  explicit Watch(std::function<bool()> should_stop, Report report = {});
  /// Stops at `deadline` seconds on `clock`.
  Watch(std::optional<double> deadline, Stopwatch clock);
  ~Watch();
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  /// Whether any watch says so.
  static bool says_stop();
  static void tell(const std::string& text);

 private:
  std::function<bool()> should_stop_;
  Report report_;
  const Watch* outer_;
};

/// A phase that may be abandoned, once `grace` seconds have passed since a watch said stop.
class Activity {
 public:
  explicit Activity(const char* name, double grace = 0);
  ~Activity();
  Activity(const Activity&) = delete;
  Activity& operator=(const Activity&) = delete;

 private:
  friend bool must_leave();
  friend void progress(const char* task, double share);

  const char* name_;
  const char* task_ = nullptr;
  double grace_, share_ = not_a_number, stop_seen_ = infinity, next_report_ = 1;
  Stopwatch clock_;
  Activity* outer_;
};

/// Marks work that one rank may leave alone, because together() takes the others along.
class Leavable {
 public:
  Leavable();
  ~Leavable();
  Leavable(const Leavable&) = delete;
  Leavable& operator=(const Leavable&) = delete;
};

/// Reports progress if that is due, and tells whether pulse() would throw. For C callbacks.
bool must_leave();

/// Throws Interrupted if a stop is due, inside an Activity and inside together().
void pulse();

/// A pulse() that names what is being done, and the share of it that is.
void progress(const char* task, double share = not_a_number);

}  // namespace rachford
