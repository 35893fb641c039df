#include "formula/arguments.hpp"

#include <algorithm>

namespace fmala::formula::detail {

Arguments::Arguments(const Node& call, const Signature& signature, const std::string& formula)
    : given_(signature.names.size()) {
  const std::vector<std::string_view>& names = signature.names;
  const std::string usage = call.text + " is written as in " + std::string(signature.example);
  for (const Node& child : call.children) {
    if (child.argument.empty()) continue;
    const auto k = std::find(names.begin(), names.end(), child.argument) - names.begin();
    if (k == std::ssize(names))
      fail_at(formula, child.place,
              call.text + " has no argument " + quote(child.argument) + "; " + usage);
    if (given_[k] != nullptr)
      fail_at(formula, child.place, "the argument " + quote(child.argument) + " is given twice");
    given_[k] = &child;
  }
  std::size_t next = 0;
  for (const Node& child : call.children) {
    if (!child.argument.empty()) continue;
    while (next < names.size() && given_[next] != nullptr && names[next] != "...") ++next;
    if (next == names.size()) fail_at(formula, call.place, usage);
    if (names[next] == "...") rest_.push_back(&child);
    given_[next] = &child;
  }
  const auto required_end = given_.begin() + static_cast<std::ptrdiff_t>(signature.required);
  if (std::count(given_.begin(), required_end, nullptr) > 0) fail_at(formula, call.place, usage);
}

}  // namespace fmala::formula::detail
