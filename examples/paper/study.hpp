#pragma once

#include <fmala/fmala.hpp>
#include <fstream>
#include <future>
#include <iostream>

#include "program/cores.hpp"

namespace paper {

using fmala::Index;
using fmala::Vector;

/// A CSV file, built row by row.
class Csv {
 public:
  explicit Csv(const std::string& header) { text_ << header << '\n'; }

  template <class First, class... Rest>
  void row(const First& first, const Rest&... rest) {
    text_ << first;
    ((text_ << ',' << rest), ...) << '\n';
  }

  void write(const std::filesystem::path& path) const {
    std::ofstream file(path, std::ios::binary);
    if (!(file << text_.str() << std::flush))
      throw std::runtime_error("cannot write '" + path.string() + "'");
  }

 private:
  std::ostringstream text_;
};

struct Estimate {
  double value = 0;
  double error = 0;  // its standard error
};

/// What all the experiments share.
struct Study {
  std::filesystem::path folder;
  bool quick = false;  // smaller sizes, for a check in seconds
  std::uint64_t seed = 1;
  Csv claims{"claim,predicted,measured,standard_error"};

  void claim(const std::string& name, double predicted, Estimate measured) {
    claims.row(name, predicted, measured.value, measured.error);
    std::cout << "    " << name << ": " << measured.value << " +- " << measured.error
              << " (predicted " << predicted << ")\n";
  }

  void save(const std::string& name, const Csv& table, const fmala::Figure& figure) const {
    table.write(folder / (name + ".csv"));
    fmala::write_svg(figure, folder / (name + ".svg"));
  }

  /// job(0), ..., job(count - 1) on every core, with a count of those done on a terminal.
  template <class Result>
  static std::vector<Result> in_parallel(std::size_t count,
                                         const std::function<Result(std::size_t)>& job) {
    std::vector<Result> results(count);
    std::atomic<std::size_t> next = 0;
    std::atomic<std::size_t> done = 0;
    const std::function<void()> work = [&] {
      for (std::size_t k = next++; k < count; k = next++) {
        results[k] = job(k);
        if (fmala::command::has_terminal())
          std::cerr << (++done < count
                            ? "    " + std::to_string(done) + " of " + std::to_string(count) + '\r'
                            : "\033[K");
      }
    };
    std::vector<std::future<void>> workers(fmala::command::usable_cores());
    for (auto& worker : workers) worker = std::async(std::launch::async, work);
    for (auto& worker : workers) worker.get();
    return results;
  }
};

}  // namespace paper
