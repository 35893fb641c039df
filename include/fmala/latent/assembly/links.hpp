#pragma once

#include "fmala/latent/link.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::detail {

using latent::Link;

struct LinkFunction {
  const char* name;  // as R has it
  double (*apply)(double value);
  double (*invert)(double eta);  // NaN for an eta that no value has
};

/// In the order of Link.
inline constexpr std::array<LinkFunction, 9> link_functions{{
    // clang-format off
    {"identity", [](double m) { return m; }, [](double e) { return e; }},
    {"log", [](double m) { return std::log(m); }, [](double e) { return std::exp(e); }},
    {"inverse", [](double m) { return 1 / m; }, [](double e) { return 1 / e; }},
    {"1/mu^2", [](double m) { return 1 / (m * m); }, [](double e) { return 1 / std::sqrt(e); }},
    {"sqrt", [](double m) { return std::sqrt(m); }, [](double e) { return e >= 0 ? e * e : not_a_number; }},
    {"logit", [](double p) { return std::log(p / (1 - p)); }, [](double e) { return logistic(e); }},
    {"probit", [](double p) { return normal_quantile(p); }, [](double e) { return normal_cdf(e); }},
    {"cloglog", [](double p) { return std::log(-std::log1p(-p)); }, [](double e) { return -std::expm1(-std::exp(e)); }},
    {"cauchit", [](double p) { return std::tan(std::numbers::pi * (p - 0.5)); }, [](double e) { return std::atan2(1, -e) / std::numbers::pi; }},
    // clang-format on
}};

inline const LinkFunction& function_of(Link link) {
  return link_functions.at(static_cast<std::size_t>(link));
}

}  // namespace fmala::detail
