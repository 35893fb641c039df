#include "text/newick.hpp"

#include <cmath>
#include <stdexcept>

#include "text/number.hpp"

namespace fmala::text {
namespace {

class NewickReader {
 public:
  explicit NewickReader(std::string_view text) : whole_(text), rest_(text) {}

  /// Without recursion, since a tree may be as deep as it has tips.
  Branches read() {
    if (!take('(')) fail("a tree in Newick's format begins with a bracket");
    open_node();
    while (!open_.empty()) {
      while (take('(')) open_node();
      const std::string tip = label();
      if (tip.empty()) fail("a tip has no label");
      add_branch(tip);
      while (!open_.empty() && take(')')) close_node();
      if (!open_.empty() && !take(',')) fail("expected a comma or a closing bracket");
    }
    take(';');
    if (skip(); !rest_.empty()) fail("there is more after the first tree; give one");
    return std::move(branches_);
  }

 private:
  void open_node() { open_.push_back("node " + std::to_string(++nodes_)); }

  void close_node() {
    const std::string node = open_.back();
    open_.pop_back();
    label();
    add_branch(node);
  }

  /// The root's own is passed over.
  void add_branch(const std::string& child) {
    const std::optional<double> length = take(':') ? parse_number(label(), '.') : NAN;
    if (!length) fail("a branch's length is no number");
    if (open_.empty()) return;
    branches_.parents.push_back(open_.back());
    branches_.children.push_back(child);
    branches_.lengths.push_back(*length);
  }

  std::string label() {
    if (!take('\''))
      return std::string(trim(take_while(rest_, [](char c) {
        return std::string_view("(),:;[\r\n").find(c) == std::string_view::npos;
      })));
    std::string quoted;
    for (;; quoted += '\'') {
      quoted += take_while(rest_, [](char c) { return c != '\''; });
      if (rest_.empty()) fail("a quote is never closed");
      const bool is_doubled = rest_.starts_with("''");
      rest_.remove_prefix(is_doubled ? 2 : 1);
      if (!is_doubled) return quoted;
    }
  }

  /// Spaces, and comments in square brackets.
  void skip() {
    for (;; rest_.remove_prefix(rest_.find(']') + 1)) {
      take_while(rest_, [](unsigned char c) { return c <= ' '; });
      if (!rest_.starts_with('[')) return;
      if (rest_.find(']') == std::string_view::npos) fail("a comment is never closed");
    }
  }

  bool take(char sign) {
    skip();
    const bool found = rest_.starts_with(sign);
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  [[noreturn]] void fail(const std::string& message) const {
    throw std::invalid_argument("at byte " + std::to_string(whole_.size() - rest_.size() + 1) +
                                ", " + message);
  }

  std::string_view whole_, rest_;
  std::vector<std::string> open_;
  int nodes_ = 0;
  Branches branches_;
};

}  // namespace

Branches read_newick(std::string_view text) { return NewickReader(text).read(); }

}  // namespace fmala::text
