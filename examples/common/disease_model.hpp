#pragma once

#include <fmala/fmala.hpp>

// A disease map:  y_i ~ Poisson(E_i exp(x_i)),   x ~ N(mu, sigma^2 R^-1),   R = 0.9 (D - W) + 0.1
// I, where W is the adjacency matrix and D holds its row sums. mu ~ N(0, 10^2), sigma ~
// half-normal(1).
namespace disease {

struct Data {
  fmala::Vector cases, exposure;  // both 0 for an area with no count
  fmala::SparsePattern neighbours;
};

inline auto model(Data data) {
  fmala::Sparse r(data.neighbours);
  r.for_each_entry([&](fmala::Index i, fmala::Index j, fmala::Index at) {
    r.values()[at] += i == j ? 0.1 : -0.9;
    for (const fmala::Index end : {i, j}) r(end, end) += i == j ? 0 : 0.9;
  });
  return fmala::hierarchical(
      fmala::Parameters().real("mu").positive("sigma"),
      [data = std::move(data), r](const fmala::Vector& theta) {
        const double mu = theta[0];
        const double sigma = theta[1];
        return fmala::sum_of_terms<fmala::Sparse>(
            data.cases.size(),
            fmala::constant(-mu * mu / 200 - sigma * sigma / 2 -
                            static_cast<double>(data.cases.size()) * std::log(sigma)),
            fmala::term::gaussian(r, 1 / (sigma * sigma)).about(mu),
            fmala::sites([](auto x, auto y, auto e) { return y * x - e * exp(x); }, data.cases,
                         data.exposure));
      });
}

}  // namespace disease
