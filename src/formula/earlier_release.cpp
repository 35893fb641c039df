// Only for the stored runs and saved fits of earlier releases, which must go on as they began.
#include <fmala/run/compat/origin.hpp>

#include "formula/steps.hpp"

namespace fmala::formula::detail {
namespace {

class ConventionsOfB546194 : public Conventions {
 public:
  std::string label() const override { return "formula rules 2; "; }

  std::string spelling(std::string level) const override {
    return text::with_plain_spaces(std::move(level));
  }
  std::string spelling_of_number(double level) const override { return spell(level); }
  bool identifies_by_index() const override { return false; }
  bool comments_hide_rows() const override { return true; }
  bool limits_memory() const override { return false; }
  bool lists_all_rows() const override { return true; }
  bool shortens_slow_runs() const override { return false; }
  fmala::detail::Defaults default_priors() const override { return {.mesh_follows_sites = false}; }
};

class ConventionsOfA65ecab final : public ConventionsOfB546194 {
 public:
  std::string label() const override { return ""; }

  /// A minus reaches out of its brackets.
  std::vector<Summand> summands(const Node& sum, bool plus, bool top) const override {
    std::vector<Summand> all;
    for (const auto& [node, added, nested] : summands_of(sum, plus)) {
      const bool negated = node->is("-");
      const bool opened = negated || (nested && added && top);
      for (const Summand& part : opened ? summands(node->children[0], added != negated, top)
                                        : std::vector{Summand{node, added, false}})
        all.push_back(part);
    }
    return all;
  }

  bool empty_product_is_empty() const override { return false; }
  bool interaction_replaces_intercept() const override { return false; }

  /// A no-break space is a letter.
  std::string spelling(std::string level) const override { return level; }

  bool first_is_success(const std::string& /*first*/,
                        const std::string& /*second*/) const override {
    return false;
  }

  /// 201901 is a plain number, and times are in UTC.
  std::optional<Dates> dates(const Variables& variables, const Node& node) const override {
    if (variables.type(node) != Type::time) return {};
    return Dates{variables.times(node).utc};
  }

  bool reviews_design() const override { return false; }
  fmala::detail::Defaults default_priors() const override {
    return fmala::detail::earlier_defaults();
  }
};

/// From the latest back.
std::array<const Conventions*, 3> all_conventions() {
  static const ConventionsOfB546194 second;
  static const ConventionsOfA65ecab first;
  return {&current_conventions(), &second, &first};
}

}  // namespace

const Conventions* conventions_labelled(std::string_view label) {
  for (const Conventions* own : all_conventions()) {
    if (label == own->label()) return own;
  }
  return nullptr;
}

const Conventions& conventions_of_run(const std::filesystem::path& folder) {
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(folder, missing)) {
    if (entry.path().extension() != ".checkpoint") continue;
    const std::optional<std::string> label = fmala::detail::setting_in(entry.path(), "label");
    if (!label) continue;
    // A label of the caller's own comes first, and the command of a65ecab gave none.
    for (const Conventions* own : all_conventions()) {
      if (own->label().empty() ? label->empty() : label->ends_with(own->label())) return *own;
    }
    break;
  }
  return current_conventions();
}

}  // namespace fmala::formula::detail
