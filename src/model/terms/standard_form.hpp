#pragma once

#include <string>
#include <vector>

#include "model/rows.hpp"

namespace rachford {

/// What an entry of the standard form's (x, u) stands for. No output shows those after `control`.
enum class Role {
  state,
  control,   ///< One of the user's. With a rate it is among the states.
  rate,      ///< du/dt
  integral,  ///< Of a row, from the start of its span.
  // The slacks:
  size,    ///< At least a norm, or a control with a rate and fuel.
  excess,  ///< Over a soft bound.
  peak,
};

inline bool is_slack(Role role) { return role >= Role::size; }

/// Where the user's problem lies in its standard form. The user's states come first.
struct UserLayout {
  Index states = 0;
  std::vector<Index> controls;    ///< Each one's entry of (x, u).
  std::vector<Role> roles;        ///< Per entry of (x, u).
  std::vector<Index> conditions;  ///< The place of each of condition_names().
};

/// A problem that has only hard rows and norms, and the costs on (x, u). Each other kind of term is
/// rewritten into these with further states and controls, by its own file in this folder.
class StandardForm {
 public:
  /// Throws InputError. `given` must have passed validate(), and have a dense A and no mass.
  explicit StandardForm(const Problem& given);

  /// The plant, the cost, the controls' bounds and the conditions. Its inequalities don't count.
  Problem problem;
  std::vector<Inequality> rows;
  UserLayout layout;

  [[nodiscard]] Index states() const { return std::ssize(problem.B); }
  [[nodiscard]] Index controls() const { return std::ssize(problem.B[0]); }

  // For the rewrites. Each returns the new entry's place in (x, u), and a new state moves all
  // controls on by one. Everything about the entry is 0, free or unbounded, its weight too.
  Index add_state(const std::string& name, Role role);
  Index add_control(const std::string& name, Role role);

  struct Slack {
    std::string name;
    Role role;
    Signal price = 0, weight = 0;
    bool is_signed = false;  ///< If so, the price is on its magnitude. Otherwise it is at least 0.
  };
  /// A control with that cost while rows[row] holds. If that is at one time, it is a constant with
  /// a free start, whose cost counts once, and which can't be signed.
  Index add_slack(std::size_t row, const Slack& slack);
  /// Lets an entry stand for the norm in rows[row], and adds the row that holds it above that.
  void replace_norm(std::size_t row, Index entry);
  /// Puts a hard row without prices after rows[row], and returns it. It is a copy of that one.
  Inequality& add_row_after(std::size_t row, Report report);

  /// An entry of one of the problem's lists, which is first spelt out for all states or controls.
  template <typename Entry>
  static Entry& spelt_out(std::vector<Entry>& list, Index count, Index i,
                          const std::type_identity_t<Entry>& otherwise) {
    if (std::ssize(list) != count) list.resize(count, list.empty() ? otherwise : Entry(list[0]));
    return list[i];
  }
  /// Likewise of the running cost's weight on (x, u), in Q, N, r or R.
  [[nodiscard]] Signal weight(Index i, Index j) const;
  void set_weight(Index i, Index j, const Signal& value);

 private:
  void place_conditions(const Problem& given);
};

// The rewrites, in the order in which they run.
void rewrite_norm_prices(StandardForm& form);
void rewrite_peaks(StandardForm& form);
void rewrite_integrals(StandardForm& form);
void rewrite_soft_bounds(StandardForm& form);
void rewrite_rates(StandardForm& form, const Problem& given);

}  // namespace rachford
