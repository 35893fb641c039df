// A saved fit; docs/reference/formats.md describes the format. It holds what the terms
// learned from, and they learn again as it is loaded.
#include <fmala/output/sealed_file.hpp>

#include "formula/fitted.hpp"
#include "formula/stored_frame.hpp"
#include "formula/uses.hpp"

namespace fmala::formula {
namespace {

using detail::transfer_list;
using detail::transfer_texts;
using fmala::detail::Archive;

constexpr fmala::detail::FileFormat saved_format{"FMALAFIT", "saved fit", 1};

/// Its columns follow one another. A reader gives their number.
void transfer_draws(Archive& archive, std::string_view name, Matrix& draws, std::size_t columns) {
  const std::string_view bytes = archive.view(
      name, {reinterpret_cast<const char*>(draws.data()), sizeof(double) * draws.size()});
  if (!archive.reading()) return;
  if (columns == 0 || bytes.empty() || bytes.size() % (sizeof(double) * columns) != 0)
    Archive::damaged(name);
  draws.resize(static_cast<Index>(bytes.size() / sizeof(double) / columns),
               static_cast<Index>(columns));
  bytes.copy(reinterpret_cast<char*>(draws.data()), bytes.size());
}

void transfer_summary(Archive& archive, Summary& summary) {
  transfer_list(archive, "summary", summary.rows, [&](Statistics& row) {
    using S = Statistics;
    constexpr std::array members{&S::mean, &S::sd,       &S::mcse_mean, &S::q05, &S::median,
                                 &S::q95,  &S::ess_bulk, &S::ess_tail,  &S::rhat};
    std::array<double, members.size()> numbers{};
    for (std::size_t k = 0; k < numbers.size(); ++k) numbers[k] = row.*members[k];
    archive.field("", row.name);
    archive.field("", numbers);
    for (std::size_t k = 0; k < numbers.size() && archive.reading(); ++k)
      row.*members[k] = numbers[k];
  });
  transfer_texts(archive, "warnings", summary.warnings);
}

/// A file of b546194 has none, and its warnings are then all problem.
void transfer_remedies(Archive& archive, Summary& summary) {
  if (archive.reading() && !archive.next_is("warnings_in_parts")) {
    for (const std::string& text : summary.warnings) summary.warnings_in_parts.push_back({text});
    return;
  }
  transfer_list(archive, "warnings_in_parts", summary.warnings_in_parts, [&](Warning& warning) {
    archive.field("problem", warning.problem);
    archive.field("remedy", warning.remedy);
  });
}

/// All but its posterior.
void transfer_run(Archive& archive, Result& result) {
  archive.field("sampler", result.sampler);
  archive.count("chains", result.chains);
  transfer_texts(archive, "kept_names", result.names);
  transfer_draws(archive, "kept", result.draws, result.names.size());
  if (result.chains < 1 || result.draws.rows() % result.chains != 0) Archive::damaged("chains");
  transfer_summary(archive, result.summary);
  std::vector<std::pair<std::string, std::string>> figures(result.figures.begin(),
                                                           result.figures.end());
  transfer_list(archive, "figures", figures, [&](auto& figure) {
    archive.field("name", figure.first);
    archive.field("svg", figure.second);
    if (figure.first.find_first_not_of("abcdefghijklmnopqrstuvwxyz_") != std::string::npos)
      Archive::damaged("figures");  // a host may name a file by it
  });
  if (archive.reading()) result.figures.insert(figures.begin(), figures.end());
  transfer_remedies(archive, result.summary);
  for (const auto& [name, columns] :
       {std::pair{"sampler_statistics", 3}, {"statistics_of_draws", 4}}) {
    if (archive.reading()
            ? archive.next_is(name)
            : result.sampler_statistics.cols() == columns && result.sampler_statistics.rows() > 0)
      transfer_draws(archive, name, result.sampler_statistics, columns);
  }
  if (archive.reading()) result.plan = "The release that saved this fit kept no plan.\n";
  if (!archive.reading() || archive.next_is("plan")) archive.field("plan", result.plan);
  if (archive.reading() && !archive.next_is("layout")) return;
  archive.field("layout", result.layout);
  transfer_texts(archive, "notes_of_run", result.notes);
}

/// Returns read(), whose failure is an Error that names the file.
template <class Read>
auto loading(const std::string& source, const Read& read) {
  try {
    return read();
  } catch (const std::runtime_error& error) {
    throw Error(Error::Kind::file, "cannot load '" + source + "': " + error.what());
  }
}

}  // namespace

struct detail::StoredPosterior {
  static void write(const Posterior& posterior, Archive& archive) {
    const Fitted& fitted = *posterior.model_.fitted_;
    const Specification& given = fitted.specification;
    StoredPosterior stored{fitted.conventions.label(),
                           given.formula,
                           given.family,
                           given.priors,
                           given.log_likelihood ? 1 : 0,
                           {},
                           posterior.names_};
    stored.frames.emplace_back(fitted.frame);
    // Columns that the formula does not use are no part of a fit, and may be private.
    std::vector<bool>& used = stored.frames[0].used;
    used.assign(used.size(), false);
    for (const ColumnUse& use : uses_of(fitted.formulas, fitted.frame.names())) {
      for (const std::size_t k : text::find_name(fitted.frame.names(), use.name)) used[k] = true;
    }

    if (given.graph) stored.frames.emplace_back(*given.graph);
    stored.prior_only = given.prior_only;
    stored.all_rows = given.all_rows;
    for (const auto& [name, object] : given.data2)
      stored.data2.emplace_back(name, StoredFrame(object));
    stored.transfer(archive, const_cast<Matrix&>(posterior.draws_));  // which is only read
  }

  static Posterior read(Archive& archive, const Monitor& monitor) {
    StoredPosterior stored;
    Matrix draws;
    stored.transfer(archive, draws);
    const Conventions* const known = conventions_labelled(stored.conventions);
    if (known == nullptr) throw std::runtime_error("it comes from a later release of fmala");
    Specification given{
        stored.formula, stored.family, stored.priors, {}, stored.log_likelihood != 0};
    given.prior_only = stored.prior_only;
    given.all_rows = stored.all_rows;
    for (auto& [name, object] : stored.data2) given.data2.emplace(name, object.release());
    if (stored.frames.size() > 1) given.graph = stored.frames[1].release();
    Posterior posterior(Model(std::make_shared<const Fitted>(
        std::move(given), stored.frames[0].release(), *known, monitor)));
    if (posterior.names_ != stored.names) Archive::damaged("names");
    posterior.draws_ = std::move(draws);
    return posterior;
  }

  void transfer(Archive& archive, Matrix& draws) {
    archive.field("conventions", conventions);
    archive.field("formula", formula);
    archive.field("family", family);
    transfer_texts(archive, "priors", priors);
    archive.count("log_likelihood", log_likelihood);
    transfer_list(archive, "frames", frames, [&](StoredFrame& frame) { frame.transfer(archive); });
    transfer_texts(archive, "names", names);
    transfer_draws(archive, "draws", draws, names.size());
    if (frames.empty() || frames.size() > 2) Archive::damaged("frames");
    transfer_mark(archive, "prior_only", prior_only);
    transfer_mark(archive, "all_rows", all_rows);
    if (archive.reading() ? !archive.next_is("data2") : data2.empty()) return;
    transfer_list(archive, "data2", data2, [&](auto& object) {
      archive.field("name", object.first);
      object.second.transfer(archive);
    });
  }

  std::string conventions, formula, family;
  std::vector<std::string> priors;
  Index log_likelihood = 0;
  std::vector<StoredFrame> frames;  // the data, and any graph
  std::vector<std::string> names;
  bool prior_only = false, all_rows = false;
  std::vector<std::pair<std::string, StoredFrame>> data2{};
};

namespace {

void write_result(const Result& result, Archive& archive) {
  if (result.posterior) detail::StoredPosterior::write(*result.posterior, archive);
  transfer_run(archive, const_cast<Result&>(result));  // which is only read
}

}  // namespace

void Posterior::save(const std::filesystem::path& path) const {
  write_sealed(path, saved_format,
               [&](Archive& archive) { detail::StoredPosterior::write(*this, archive); });
}

Posterior Posterior::load(const std::filesystem::path& path, const Monitor& monitor) {
  return loading(fmala::detail::text_of(path), [&] {
    const fmala::detail::File file(path);
    const std::string bytes = file.read(file.size());
    Archive archive(unseal(bytes, saved_format));
    if (archive.next_is("sampler"))
      throw std::runtime_error("it is a fit of a user's density, and has no formula");
    return detail::StoredPosterior::read(archive, monitor);
  });
}

void Result::save(const std::filesystem::path& path) const {
  write_sealed(path, saved_format, [&](Archive& archive) { write_result(*this, archive); });
}

std::string Result::bytes() const {
  constexpr std::size_t header = fmala::detail::checkpoint_header_size;
  Archive archive;
  std::string& all = archive.bytes().assign(header, '\0');
  write_result(*this, archive);
  const std::string_view fields = std::string_view(all).substr(header);
  return std::move(
      all.replace(0, header, header_of(saved_format, fields.size(), fmala::detail::crc32(fields))));
}

Result Result::from_bytes(std::string_view bytes, const std::string& source,
                          const Monitor& monitor) {
  return loading(source, [&] {
    Archive archive(unseal(bytes, saved_format));
    Result result;
    if (!archive.next_is("sampler"))
      result.posterior = detail::StoredPosterior::read(archive, monitor);
    if (archive.exhausted())
      throw std::runtime_error(
          "it holds only what prediction needs; fit the model again, for its summary");
    transfer_run(archive, result);
    if (result.posterior && result.posterior->draws().rows() % result.chains != 0)
      Archive::damaged("draws");
    return result;
  });
}

}  // namespace fmala::formula
