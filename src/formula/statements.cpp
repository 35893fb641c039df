#include "formula/statements.hpp"

#include "formula/formula.hpp"
#include "formula/uses.hpp"

namespace fmala::formula::detail {
namespace {

/// One for each response of mvbind(y1, y2), with any additions.
std::vector<Node> responses_in(const Node& left) {
  const Node& bare = left.is("|") ? left.children[0] : left;
  if (!bare.calls("mvbind")) return {left};
  std::vector<Node> all;
  for (const Node& own : bare.children) {
    Node& response = all.emplace_back(left);
    (left.is("|") ? response.children[0] : response) = own;
  }
  return all;
}

void read_setting(const std::string& text, const Node& name, const Node& value, Statements& all) {
  const std::optional<double> flag = named_constant(value, {});
  if ((name.text != "nl" && name.text != "rescor") || !flag || *flag > 1)
    fail_at(text, name.place, "the settings are nl and rescor, and each is TRUE or FALSE");
  if (name.text == "nl") all.nonlinear = *flag == 1;
  if (name.text == "rescor") all.rescor = *flag == 1;
}

}  // namespace

std::vector<std::string> parameter_names() {
  return {"sigma", "overdispersion", "shape", "phi", "zi", "hu", "ndt", "cv"};
}

bool mentions(const Node& node, const std::string& name) {
  return (node.kind == Node::Kind::name && node.text == name) ||
         std::any_of(node.children.begin(), node.children.end(),
                     [&](const Node& child) { return mentions(child, name); });
}

Statements::Statements(const std::string& text, const std::vector<std::string>& columns) {
  constexpr std::size_t most_responses = 12;  // as for visits, their correlations are the limit
  std::vector<std::pair<Node, Node>> all = parse_sides(text);
  for (const auto& [left, right] : all) {
    if (!right.argument.empty()) read_setting(text, left, right, *this);
  }
  std::erase_if(all, [](const auto& own) { return !own.second.argument.empty(); });
  if (all.empty()) fail_at(text, 0, "a formula is written response ~ terms");
  const std::vector<std::string> known = parameter_names();
  const auto is_parameter = [&](const Summand& own) {
    const Node& name = *own.node;
    return own.added && name.kind == Node::Kind::name &&
           (std::count(known.begin(), known.end(), name.text) > 0 ||
            text::find_name(columns, name.text).empty() ||
            (nonlinear && mentions(responses.back()[0].right, name.text)));
  };
  std::size_t first = 0;  // of the responses that the latest statement began
  for (const auto& [left, right] : all) {
    const std::vector<Summand> names = summands_of(left, true);
    if (!responses.empty() && std::all_of(names.begin(), names.end(), is_parameter)) {
      for (std::size_t k = first; k < responses.size(); ++k) {
        for (const Summand& name : names) responses[k].push_back({*name.node, right});
      }
      continue;
    }
    first = responses.size();
    for (const Node& response : responses_in(left)) responses.push_back({{response, right}});
    if (responses.size() > most_responses)
      fail_at(text, left.place,
              "a model has a limit of " + std::to_string(most_responses) + " responses");
  }
  if (rescor.value_or(false) && responses.size() < 2 && !columns.empty())
    fail_at(text, 0,
            "rescor correlates several responses, as in mvbind(y1, y2) ~ x, and this has one");
}

}  // namespace fmala::formula::detail
