// Only for the stored runs of release a65ecab, which must go on as they began.
#include <fmala/latent/assembly/earlier_release.hpp>
#include <fmala/run/chains/checkpoint.hpp>

#include "formula/steps.hpp"

namespace fmala::formula::detail {
namespace {

class EarlierConventions final : public Conventions {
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

}  // namespace

const Conventions* conventions_labelled(std::string_view label) {
  static const EarlierConventions earlier;
  for (const Conventions* own :
       {&current_conventions(), static_cast<const Conventions*>(&earlier)}) {
    if (label == own->label()) return own;
  }
  return nullptr;
}

const Conventions& conventions_of_run(const std::filesystem::path& folder) {
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(folder, missing)) {
    if (entry.path().extension() != ".checkpoint") continue;
    const std::optional<std::string> label = fmala::detail::setting_in(entry.path(), "label");
    // A label of the caller's own comes first, and the earlier release's command gave none.
    if (label) return label->empty() ? *conventions_labelled("") : current_conventions();
  }
  return current_conventions();
}

}  // namespace fmala::formula::detail
