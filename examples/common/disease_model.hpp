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
  return fmala::hierarchical(
      fmala::Parameters().real("mu").positive("sigma"),
      [data = std::move(data)](const fmala::Vector& theta) {
        const double mu = theta[0];
        const double sigma = theta[1];
        const double k = -0.5 / (sigma * sigma);
        return fmala::sum_of_terms<fmala::Sparse>(
            data.neighbours,
            fmala::constant(-mu * mu / 200 - sigma * sigma / 2 -
                            static_cast<double>(data.cases.size()) * std::log(sigma)),
            fmala::edges(data.neighbours, [=](auto a, auto b) { return 0.9 * k * square(a - b); }),
            fmala::sites([=](auto x, auto y,
                             auto e) { return 0.1 * k * square(x - mu) + y * x - e * exp(x); },
                         data.cases, data.exposure));
      });
}

}  // namespace disease
