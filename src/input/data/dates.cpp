#include "input/data/dates.hpp"

#include <algorithm>
#include <chrono>
#include <optional>

#include "input/data/cell_number.hpp"
#include "input/data/date_cell.hpp"
#include "input/data/sheet_numbers.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

using std::chrono::hours;

struct DateColumn {
  std::string form;
  std::vector<Reading> readings;  ///< Up to the first cell that doesn't fit the form.
};

class DateColumnReader {
 public:
  DateColumnReader(std::span<const Row> rows, std::size_t column, const Calendar& calendar)
      : rows_(rows), column_(column), calendar_(calendar) {}

  std::vector<double> times() {
    if (calendar_.unit == 0) {
      refuse(
          "has dates, such as {}; say what they are counted in, with unit = \"s\", \"min\", \"h\" "
          "or \"d\"",
          place(0));
    }
    load_zone();
    read_ = calendar_.date_format.empty() ? guess_form() : read_in(calendar_.date_format);
    if (read_.readings.size() < rows_.size()) {
      refuse("has {}, which is not a date {}", place(read_.readings.size()),
             !calendar_.date_format.empty() ? "in the date_format"
             : read_.readings.empty()
                 ? "in a known form; give date_format, such as \"%d/%m/%Y %H:%M\""
                 : "like those above it; write all alike");
    }
    if (calendar_.date_format.find('z') == std::string::npos) drop_range_ends();
    std::vector<Instant> instants;
    for (std::size_t k = 0; k < rows_.size(); ++k)
      instants.push_back(instant_of(k, k > 0 ? instants.back() : Instant::min()));
    if (!zone_) require_one_clock();
    if (!zone_ && !read_.readings[0].instant) refuse_change_of_clocks(instants);
    const Instant start = calendar_.origin.empty() ? instants[0] : origin();
    std::vector<double> result(instants.size());
    std::ranges::transform(instants, result.begin(), [&](Instant instant) {
      return static_cast<double>((instant - start).count()) / (1e6 * calendar_.unit);
    });
    return result;
  }

 private:
  [[nodiscard]] std::string place(std::size_t k) const {
    return fmt::format("{} in row {}", excerpt(rows_[k][column_]), rows_[k].number);
  }

  void load_zone() {
    const std::string& name = calendar_.timezone;
    if (name.empty()) return;
    cctz::time_zone zone;
    if (Instant midnight; cctz::parse("%Ez", name, zone, &midnight)) {
      zone = cctz::fixed_time_zone(std::chrono::duration_cast<cctz::seconds>(Instant() - midnight));
    } else if (name.starts_with('/') || name.find_first_of(".:") != std::string::npos ||
               name == "localtime" || !cctz::load_time_zone(name, &zone)) {
      refuse(
          "has the timezone {}, which the system's tzdata doesn't know; give one such as "
          "\"Europe/Berlin\", \"UTC\" or \"+02:00\"",
          excerpt(name));
    }
    zone_ = zone;
  }

  [[nodiscard]] DateColumn read_in(const std::string& form) const {
    DateColumn column{form, {}};
    DateReader read(form);
    for (const Row& row : rows_) {
      const std::optional<Reading> reading = read(row[column_]);
      if (!reading) break;
      column.readings.push_back(*reading);
    }
    return column;
  }

  /// The form that reads furthest. No two may read all of the column differently.
  [[nodiscard]] DateColumn guess_form() const {
    DateColumn best;
    for (const char* form : date_forms) {
      DateColumn other = read_in(form);
      if (other.readings.size() == rows_.size() && best.readings.size() == rows_.size() &&
          !std::ranges::equal(best.readings, other.readings, {}, &Reading::wall, &Reading::wall)) {
        refuse(
            "has dates such as {}, in which day and {} could be swapped; add date_format = "
            "\"{}\" or date_format = \"{}\"",
            place(0), other.form.starts_with("%y") ? "year" : "month", best.form, other.form);
      }
      if (other.readings.size() > best.readings.size()) best = std::move(other);
    }
    return best;
  }

  /// In 06:00-07:00 the second time could be an offset from UTC, but an offset doesn't advance with
  /// the clock. A range stands for its start.
  void drop_range_ends() {
    std::vector<Reading>& readings = read_.readings;
    std::vector<Microseconds> ends, lengths;
    bool all_fit = true;
    for (std::size_t k = 0; k < readings.size(); ++k) {
      const Reading& reading = readings[k];
      if (!reading.may_be_range) return;
      const Microseconds day = hours(24),
                         end = reading.instant.value_or(reading.wall) - reading.wall;
      if (std::ranges::find(ends, end) == ends.end()) ends.push_back(end);
      // A change of clocks may repeat an hour, so that a range ends before it starts: 02:45-02:00.
      const Microseconds length = lengths.emplace_back(
          ((end + hours(1) - reading.wall.time_since_epoch()) % day + day) % day - hours(1));
      all_fit =
          all_fit && (k + 1 == readings.size() ||
                      length <= std::chrono::abs(readings[k + 1].wall - reading.wall) + hours(1));
    }
    // A place has one offset, of at most 12 hours west, or two that are an hour apart.
    if ((ends.size() == 1 && ends[0] <= hours(12)) ||
        (ends.size() == 2 && std::chrono::abs(ends[0] - ends[1]) == hours(1) &&
         !(all_fit && std::ranges::min(lengths) == std::ranges::max(lengths))))
      return;
    if (!all_fit) {
      refuse(
          "has times such as {}, which are neither ranges that follow each other nor clocks with "
          "the UTC offset of one place; give the starts alone, or date_format with %Ez for an "
          "offset",
          place(0));
    }
    for (Reading& reading : readings) reading.instant.reset();
  }

  /// Of an hour that the clocks repeat, the instant on the named clock, or else the first after
  /// `previous`. An `empty` row in an hour that they skip gets the instant of the change.
  [[nodiscard]] Instant in_zone(const cctz::time_zone& zone, const Reading& reading,
                                Instant previous, const auto& where, bool empty = false) const {
    const auto whole = std::chrono::floor<cctz::seconds>(reading.wall);
    const auto found = zone.lookup(cctz::convert(whole, cctz::utc_time_zone()));
    if (found.kind == cctz::time_zone::civil_lookup::SKIPPED) {
      if (empty) return found.trans;
      refuse("has {}, which the clocks skip in {}; check the timezone, or remove that time",
             where(), calendar_.timezone);
    }
    const Microseconds fraction = reading.wall - whole;
    if (reading.clock_name.empty())
      return (found.pre + fraction > previous ? found.pre : found.post) + fraction;
    for (const auto instant : {found.pre, found.post}) {
      if (reading.clock_name == zone.lookup(instant).abbr) return instant + fraction;
    }
    refuse(
        "has {}, but the clocks of {} then show {}; check the timezone, or pass over the name "
        "with %Z in date_format",
        where(), calendar_.timezone, zone.lookup(found.pre).abbr);
  }

  [[nodiscard]] Instant instant_of(std::size_t k, Instant previous) const {
    const Reading& reading = read_.readings[k];
    if (!zone_ && reading.instant.has_value() != read_.readings[0].instant.has_value()) {
      refuse("has a UTC offset on only one of {} and {}; give it on all, or add timezone", place(0),
             place(k));
    }
    if (reading.instant || !zone_) return reading.instant.value_or(reading.wall);
    return in_zone(
        *zone_, reading, previous, [&] { return place(k); }, !has_number(rows_[k]));
  }

  void require_one_clock() const {
    std::string_view first;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      const std::string& name = read_.readings[k].clock_name;
      if (first.empty()) first = name;
      if (name.empty() || name == first) continue;
      refuse("has {} after times in {}; add timezone, such as \"Europe/Berlin\"", place(k), first);
    }
  }

  /// Without a zone, a change of clocks looks like an hour that is missing or repeated: once, in
  /// the small hours of a Sunday in spring or autumn, between equal steps.
  void refuse_change_of_clocks(const std::vector<Instant>& instants) const {
    for (std::size_t k = 1; k < instants.size() && instants.size() > 2; ++k) {
      const Microseconds step = instants[k] - instants[k - 1];
      const Microseconds usual =
          k > 1 ? instants[k - 1] - instants[k - 2] : instants[2] - instants[1];
      const bool resumes = k + 1 == instants.size() || instants[k + 1] - instants[k] == usual;
      const auto wall = cctz::convert(instants[k], cctz::utc_time_zone());
      const bool season =
          (wall.month() >= 3 && wall.month() <= 4) || (wall.month() >= 9 && wall.month() <= 11);
      if (std::chrono::abs(step - usual) != hours(1) || usual > hours(1) || !resumes || !season ||
          wall.hour() > 4 || cctz::get_weekday(cctz::civil_day(wall)) != cctz::weekday::sunday) {
        continue;
      }
      refuse(
          "{} an hour at {}, as a change of clocks does; add timezone, such as \"Europe/Berlin\", "
          "or \"UTC\" if the clocks did not change",
          step > usual ? "skips" : "repeats", place(k));
    }
  }

  [[nodiscard]] Instant origin() const {
    std::optional<Reading> given = DateReader(date_forms[0])(calendar_.origin);
    if (!given) given = DateReader(read_.form)(calendar_.origin);
    if (!given) {
      refuse("has the origin {}, which is not a date; write it as 2025-05-30 14:00",
             excerpt(calendar_.origin));
    }
    if (given->instant && !zone_ && !read_.readings[0].instant)
      refuse("has no UTC offsets, but its origin has one; add timezone");
    if (given->instant) return *given->instant;
    const Instant wall = given->wall;
    if (zone_) return in_zone(*zone_, *given, Instant::min(), [] { return "an origin"; });
    // On the clock of the nearest row.
    const Reading& nearest = *std::ranges::min_element(
        read_.readings, {}, [&](const Reading& row) { return std::chrono::abs(row.wall - wall); });
    return nearest.instant.value_or(nearest.wall) + (wall - nearest.wall);
  }

  std::span<const Row> rows_;
  std::size_t column_;
  const Calendar& calendar_;
  std::optional<cctz::time_zone> zone_;
  DateColumn read_;
};

}  // namespace

bool is_date(std::string_view cell, std::string_view date_format) {
  if (!date_format.empty()) return DateReader(date_format)(cell).has_value();
  const auto count = [&](std::string_view letters) {
    return std::ranges::count_if(cell, [&](char c) { return letters.find(c) != letters.npos; });
  };
  // Most cells are numbers or words, and parsing is slow.
  if (cell.size() > 80 || count("0123456789") < 3 || count(";|\t") > 0 || count(",") > 2 ||
      (count(":") == 0 && count("/") < 2 && count("-") < 2 && count(".") < 2 && count(" ") < 2)) {
    return false;
  }
  return std::ranges::any_of(date_forms,
                             [&](const char* form) { return DateReader(form)(cell).has_value(); });
}

bool holds_dates(std::span<const Row> rows, std::size_t column, const Calendar& calendar) {
  if (rows.empty()) return false;
  const std::string_view first = rows[0][column];
  if (!calendar.date_format.empty()) return true;
  if (!is_number(first))
    return is_date(first) || (calendar.unit > 0 && !is_number(rows.back()[column]));
  if (calendar.origin.empty() && calendar.timezone.empty()) return false;
  refuse(
      "has plain numbers for times, such as {}; leave out origin and timezone, or give "
      "date_format",
      excerpt(first));
}

std::vector<double> read_dates(std::span<const Row> rows, std::size_t column,
                               const Calendar& calendar) {
  return DateColumnReader(rows, column, calendar).times();
}

}  // namespace rachford::input
