#pragma once

#include <fmala/formula/frame.hpp>
#include <fmala/latent/relationship.hpp>

namespace fmala::formula::detail {

class Conventions;

/// From an object of Specification::data2. Its `form` is cov, precision, pedigree or tree.
latent::Relationship relationship_in(const Frame& object, const std::string& form,
                                     const Conventions& conventions);

}  // namespace fmala::formula::detail
