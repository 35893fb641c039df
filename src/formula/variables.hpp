#pragma once

#include <fmala/core/poll.hpp>

#include "formula/cells.hpp"
#include "formula/formula.hpp"
#include "formula/learned.hpp"

namespace fmala::formula::detail {

enum class Missing { refuse, allow };

inline constexpr const char* needed_value = "is a missing value, which only the response can have";

/// Days since 1970, of each row.
struct Times {
  std::vector<double> utc, local;
  bool have_zones = false;
};

/// A formula's variables, in the rows of a frame that are not left out. Whatever is wrong with one
/// is an error that says where. The formula and the frame must outlive it.
class Variables {
 public:
  /// Of the frame to be fitted, from which it learns.
  Variables(const Formula& formula, const Frame& frame);
  /// Of a new frame.
  Variables(const Formula& formula, const Frame& frame, Learned learned);

  const Formula& formula() const { return formula_; }
  const Frame& frame() const { return frame_; }
  const Learned& learned() const { return learned_; }
  bool training() const { return training_; }

  std::size_t rows() const { return rows_.size(); }
  /// Where each row is in the frame, from 0.
  const std::vector<std::size_t>& places() const { return rows_; }
  /// Passes over the rows for which `unwanted` is true, from now on.
  void leave_out(const std::vector<bool>& unwanted);

  /// The result of `find` on the frame to be fitted, whichever frame this is.
  std::vector<double> learn(const std::string& key,
                            const std::function<std::vector<double>()>& find) const;

  /// With the levels that the fitted frame had under this key, in their order, before any new ones.
  /// If either frame has them as numbers, 07 is 7.
  Factor learn_levels(const std::string& key, Factor found, bool are_numbers) const;

  /// The combinations of two factors' levels: those of the fitted frame under this key, in the
  /// order of `slow` and then of `fast`, before any new ones. Their labels differ, even if
  /// `label`'s do not.
  Factor crossed(
      const std::string& key, const Factor& slow, const Factor& fast,
      const std::function<std::string(const std::string&, const std::string&)>& label) const;

  const Column& column(const Node& name) const;

  /// For the names of parameters.
  std::string name(const Node& node) const;

  /// A column keeps the type that it had in the fitted frame.
  Type type(const Node& node) const;
  bool is_factor(const Node& node) const { return type(node) == Type::factor; }

  /// Of a call, or of a matrix.
  Value value(const Node& call) const;

  /// Finite, or NaN where a value is missing and may be. TRUE is 1 and FALSE is 0.
  std::vector<double> numbers(const Node& node, Missing missing = Missing::refuse) const;

  /// Of a column of that type. No row may lack one.
  Times times(const Node& name) const;

  /// Of any variable. No row may lack a level.
  Factor factor(const Node& node) const;

  /// Of a column in this frame alone, which may have missing values.
  Factor own_levels(const Node& name) const;

  /// The numbers or quoted texts of c(...) or 1:5, or a single one.
  std::vector<Node> constants(const Node& node) const;

  /// The level that a number or a quoted text names.
  std::optional<std::ptrdiff_t> find_level(const Factor& factor, const Node& constant) const;
  /// The same, where no such level is an error.
  std::ptrdiff_t level_of(const Factor& factor, const Node& constant) const;

  /// `result`, which must be finite; or NaN if one of its `inputs` is missing.
  double finite(const Node& node, std::size_t row, std::initializer_list<double> inputs,
                double result) const;

  /// Throws, with the place of the row and the variable's value there.
  [[noreturn]] void reject(const Node& node, std::size_t row, const std::string& complaint) const;

 private:
  Value matrix(const Node& name) const;
  const Column& single_column(const Node& name) const;
  std::vector<double> column_numbers(const Node& name) const;
  Factor time_levels(const Node& name) const;
  Factor spelled_values(const Node& node) const;
  void require_present(const Node& node, const std::vector<double>& values) const;
  std::vector<double> operate(const Node& operation) const;
  std::vector<double> membership(const Node& x, const Node& set) const;

  const Formula& formula_;
  const Frame& frame_;
  std::vector<std::size_t> rows_;
  mutable Learned learned_;
  bool training_ = true;
};

}  // namespace fmala::formula::detail
