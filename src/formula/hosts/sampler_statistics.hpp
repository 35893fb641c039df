#pragma once

#include <fmala/formula.hpp>

namespace fmala::formula::hosts {

/// Collects what Result::sampler_statistics holds, while a run that is not resumed goes on.
class SamplerStatistics {
 public:
  /// It must outlive the run.
  Options watching(Options options) {
    thin_ = options.thin;
    most_snapshots_ = options.snapshots;
    options.sinks.emplace_back([this](const SinkInfo& info) {
      chains_.resize(info.chains);
      return std::make_unique<Collector>(chains_[info.chain]);
    });
    return options;
  }

  /// At each snapshot, or with none at each draw. A snapshot between two draws has the later's, but
  /// no log density.
  Matrix of(const Fit& fit) const {
    const Index steps = fit.chain(0).steps;
    Index spacing = most_snapshots_ > 0 ? 1 : thin_;
    while (most_snapshots_ > 0 && steps / spacing > most_snapshots_) spacing *= 2;
    Matrix all(fit.chains() * (steps / spacing), columns);
    Index row = 0;
    for (const std::vector<Step>& chain : chains_) {
      for (Index step = spacing; step <= steps; step += spacing, ++row) {
        const Step& own = chain[(step - 1) / thin_];
        for (Index j = 0; j < columns; ++j)
          all(row, j) = j == 0 && step % thin_ != 0 ? NAN : own.at(j);
      }
    }
    return all;
  }

 private:
  static constexpr Index columns = 4;
  using Step = std::array<double, columns>;

  class Collector final : public Sink {
   public:
    explicit Collector(std::vector<Step>& steps) : steps_(steps) {}
    bool reads_value(Index /*index*/) const override { return false; }
    void write(const Draw& draw) override {
      steps_.push_back({draw.log_density, draw.acceptance_probability, draw.step_size,
                        draw.blew_up ? 1.0 : 0.0});
    }

   private:
    std::vector<Step>& steps_;
  };

  Index thin_ = 1, most_snapshots_ = 0;
  std::vector<std::vector<Step>> chains_;
};

}  // namespace fmala::formula::hosts
