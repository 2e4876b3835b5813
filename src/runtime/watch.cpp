#include "runtime/watch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace rachford {
namespace {

thread_local const Watch* innermost_watch = nullptr;
thread_local Activity* current_activity = nullptr;
thread_local int leavable_depth = 0;

/// Reports come each second at first, and then ever more seldom.
double pause_after(double seconds) { return std::clamp(seconds / 5, 1.0, 30.0); }

}  // namespace

Watch::Watch(std::function<bool()> should_stop, Report report)
    : should_stop_(std::move(should_stop)),
      report_(std::move(report)),
      outer_(std::exchange(innermost_watch, this)) {}

Watch::Watch(std::optional<double> deadline, Stopwatch clock)
    : Watch([=] { return deadline && clock.seconds() >= *deadline; }) {}

Watch::~Watch() { innermost_watch = outer_; }

bool Watch::says_stop() {
  for (const Watch* watch = innermost_watch; watch != nullptr; watch = watch->outer_) {
    if (watch->should_stop_()) return true;
  }
  return false;
}

void Watch::tell(const std::string& text) {
  for (const Watch* watch = innermost_watch; watch != nullptr; watch = watch->outer_) {
    if (watch->report_) watch->report_(text);
  }
}

Activity::Activity(const char* name, double grace)
    : name_(name), grace_(grace), outer_(std::exchange(current_activity, this)) {}

Activity::~Activity() { current_activity = outer_; }

Leavable::Leavable() { ++leavable_depth; }

Leavable::~Leavable() { --leavable_depth; }

bool must_leave() {
  if (current_activity == nullptr) return false;
  Activity& activity = *current_activity;
  const double now = activity.clock_.seconds();
  if (now >= activity.next_report_) {
    activity.next_report_ = now + pause_after(now);
    std::string text = fmt::format("{}, {:.0f} s", activity.name_, now);
    if (activity.task_ != nullptr) text += fmt::format(": {}", activity.task_);
    if (!std::isnan(activity.share_)) text += fmt::format(", {:.0f}%", 100 * activity.share_);
    Watch::tell(text);
  }
  if (activity.stop_seen_ == infinity && Watch::says_stop()) activity.stop_seen_ = now;
  return leavable_depth > 0 && now >= activity.stop_seen_ + activity.grace_;
}

void pulse() {
  if (must_leave()) throw Interrupted();
}

void progress(const char* task, double share) {
  if (current_activity == nullptr) return;
  current_activity->task_ = task;
  current_activity->share_ = share;
  pulse();
}

}  // namespace rachford
