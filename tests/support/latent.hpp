#pragma once

#include <fmala/latent.hpp>

#include "support/support.hpp"

namespace support {

inline Vector tabulate(Index n, const std::function<double(double)>& entry) {
  Vector values(n);
  for (Index i = 0; i < n; ++i) values[i] = entry(static_cast<double>(i));
  return values;
}

inline Vector wiggle(Index n, double rate = 1) {
  return tabulate(n, [rate](double i) { return std::sin(rate * i * i) + std::cos(i / 5); });
}

inline Vector cycle(Index n, double levels) {
  return tabulate(n, [levels](double i) { return std::fmod(i, levels); });
}

inline Vector some_counts(Index n) {
  return tabulate(
      n, [](double i) { return std::floor(std::exp(1 + std::sin(i * i) + std::cos(i / 5))); });
}

inline Vector reported(const latent::Model& model, const Vector& position) {
  Vector out(std::ssize(model.names()));
  model.report(position, out);
  return out;
}

}  // namespace support
