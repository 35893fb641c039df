#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "fmala/core/types.hpp"

namespace fmala {

/// What a sink is told about its chain. The names stay valid while the sink lives.
struct SinkInfo {
  std::span<const std::string> names;  ///< every coordinate, then every derived quantity
  std::string sampler;
  Index chain = 0;  ///< from 0
  Index chains = 1;
  Index warmup = 0;
  Index thin = 1;
  std::uint64_t seed = 0;
  bool overwrite = false;      ///< earlier output may be replaced
  bool resumed = false;        ///< the chain continues from a checkpoint, at which...
  Index rows = 0;              ///< ...this many draws had been written,
  std::uint64_t position = 0;  ///< ...and flush() had returned this
  /// Call this, in the sink's constructor, with a folder that it will write to. It throws if
  /// another run is using the folder, and otherwise holds it until this run ends.
  std::function<void(const std::filesystem::path&)> lock_folder{};
};

struct Draw {
  const Vector& values;  ///< in the order of SinkInfo::names
  double log_density;
  double acceptance_probability;
  double step_size;
  bool blew_up = false;  ///< as a divergent trajectory does
};

struct Timing {
  double warmup_seconds = 0;
  double sampling_seconds = 0;
};

/// Receives one chain's draws as they come, on that chain's thread. The sinks of all chains are
/// constructed before any is opened, so a constructor should check, and change nothing.
class Sink {
 public:
  Sink() = default;
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  virtual ~Sink() = default;

  /// Removes the output of an earlier run. Called before sampling if Options::overwrite is set.
  virtual void discard() {}
  virtual void open() {}
  /// Whether `write` looks at this entry of Draw::values. One that nothing reads may be out of
  /// date.
  virtual bool reads_value(Index /*index*/) const { return true; }
  virtual void write(const Draw& draw) = 0;
  /// Makes the draws so far durable. The result is stored in the checkpoint that follows.
  virtual std::uint64_t flush() { return 0; }
  /// The chain has finished or was stopped.
  virtual void close(const Timing& /*timing*/) {}
};

/// Called once for each chain, on the thread that calls `sample`.
using SinkFactory = std::function<std::unique_ptr<Sink>(const SinkInfo&)>;

}  // namespace fmala
