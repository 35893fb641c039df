#pragma once

#include <memory>

#include "fmala/latent/assembly/part.hpp"

namespace fmala::detail {

/// The inverse of a relationship matrix, as a sum of squares of contrasts less another.
struct Relatives {
  std::string kind;  // in words
  std::vector<std::string> names;
  std::vector<Index> unknown_of{};  // each name; -1 if its effect is always 0
  Index unknowns = 0;
  Forms added{}, subtracted{};

  /// Each name has an unknown of its own.
  [[gnu::cold]] static Relatives among(std::string kind, std::vector<std::string> names) {
    Relatives own{std::move(kind), std::move(names)};
    own.unknown_of.resize(own.unknowns = count(own.names));
    std::iota(own.unknown_of.begin(), own.unknown_of.end(), 0);
    return own;
  }

  /// Of each name. Two that are alike are an error.
  [[gnu::cold]] std::map<std::string, Index> places() const {
    std::map<std::string, Index> found;
    for (const std::string& name : names) {
      if (!found.emplace(name, count(found)).second)
        fail({"fmala::latent: ", kind, " has '", name, "' twice"});
    }
    return found;
  }
};

}  // namespace fmala::detail

namespace fmala::latent {

/// How the levels of a group are related: their effects have the covariance sd^2 A. It comes from
/// one of the functions in relationships/. Copies are cheap.
class Relationship {
 public:
  /// For the library's use.
  explicit Relationship(detail::Relatives relatives)
      : relatives_(std::make_shared<const detail::Relatives>(std::move(relatives))) {
    relatives_->places();
  }
  const std::shared_ptr<const detail::Relatives>& relatives() const { return relatives_; }

  /// Of all that have an effect, whether or not any row has them.
  const std::vector<std::string>& names() const { return relatives_->names; }

 private:
  std::shared_ptr<const detail::Relatives> relatives_;
};

}  // namespace fmala::latent
