// A saved fit; docs/formula.md describes the format. It holds what the terms learned from, and they
// learn again as it is loaded.
#include <fmala/run/chains/checkpoint.hpp>

#include "formula/fitted.hpp"
#include "formula/uses.hpp"

namespace fmala::formula {
namespace {

using fmala::detail::Archive;

constexpr fmala::detail::FileFormat saved_format{"FMALAFIT", "saved fit", 1};
constexpr std::array<std::string_view, 6> type_names{"number", "text",   "factor",
                                                     "time",   "unread", "matrix"};

/// Its length, and then transfer(item) for each. A damaged length fails at the first absent item.
template <class Item, class Transfer>
void transfer_list(Archive& archive, std::string_view name, std::vector<Item>& items,
                   Transfer transfer) {
  Index size = std::ssize(items);
  archive.count(name, size);
  for (Index k = 0; k < size; ++k) transfer(archive.reading() ? items.emplace_back() : items[k]);
}

void transfer_texts(Archive& archive, std::string_view name, std::vector<std::string>& texts) {
  transfer_list(archive, name, texts, [&](std::string& text) { archive.field("", text); });
}

template <class Integer>
void transfer_integers(Archive& archive, std::string_view name, std::vector<Integer>& integers) {
  static_assert(sizeof(Integer) == 8);
  std::string bytes(reinterpret_cast<const char*>(integers.data()), 8 * integers.size());
  archive.field(name, bytes);
  if (bytes.size() % 8 != 0) Archive::damaged(name);
  integers.resize(bytes.size() / 8);
  bytes.copy(reinterpret_cast<char*>(integers.data()), bytes.size());
}

void transfer_column(Archive& archive, Column& column) {
  std::string type(type_names[static_cast<std::size_t>(column.type)]);
  archive.field("name", column.name);
  archive.field("type", type);
  const auto* const known = std::find(type_names.begin(), type_names.end(), type);
  if (known == type_names.end()) Archive::damaged("type");
  column.type = static_cast<Column::Type>(known - type_names.begin());
  archive.field("values", column.values);
  transfer_texts(archive, "levels", column.levels);
  transfer_integers(archive, "codes", column.codes);
  archive.field("zones", column.zones);
  archive.field("date_order", column.date_order);
  if (column.type == Column::Type::matrix) archive.field("width", column.width);
}

/// A frame's parts, which a Frame has checked or will.
struct StoredFrame {
  StoredFrame() = default;
  explicit StoredFrame(const Frame& frame)
      : source(frame.source()), lines(frame.lines()), columns(frame.columns()) {}
  Frame release() { return {std::move(columns), std::move(source), std::move(lines)}; }

  void transfer(Archive& archive) {
    archive.field("source", source);
    transfer_integers(archive, "lines", lines);
    transfer_list(archive, "columns", columns,
                  [&](Column& column) { transfer_column(archive, column); });
  }

  std::string source;
  std::vector<std::size_t> lines;
  std::vector<Column> columns;
};

struct StoredFit {
  void transfer(Archive& archive) {
    archive.field("conventions", conventions);
    archive.field("formula", formula);
    archive.field("family", family);
    transfer_texts(archive, "priors", priors);
    archive.count("log_likelihood", log_likelihood);
    transfer_list(archive, "frames", frames, [&](StoredFrame& frame) { frame.transfer(archive); });
    transfer_texts(archive, "names", names);
    archive.field("draws", draws);
    if (frames.empty() || frames.size() > 2) Archive::damaged("frames");
    if (names.empty() || draws.empty() || draws.size() % names.size() != 0)
      Archive::damaged("draws");
  }

  std::string conventions, formula, family;
  std::vector<std::string> priors;
  Index log_likelihood = 0;
  std::vector<StoredFrame> frames;  // the data, and any graph
  std::vector<std::string> names;
  std::vector<double> draws;  // of one name after another
};

}  // namespace

void Posterior::save(const std::filesystem::path& path) const {
  const Specification& given = model_.specification();
  StoredFit stored{model_.fitted_->formula.conventions.label(),
                   given.formula,
                   given.family,
                   given.priors,
                   given.log_likelihood ? 1 : 0,
                   {},
                   names_,
                   {draws_.data(), draws_.data() + draws_.size()}};
  stored.frames.emplace_back(model_.frame());
  // Columns that the formula does not use are no part of a fit, and may be private.
  std::vector<bool> used(model_.frame().names().size());
  for (const ColumnUse& use : detail::uses_of(model_.fitted_->formula, model_.frame().names())) {
    for (const std::size_t k : text::find_name(model_.frame().names(), use.name)) used[k] = true;
  }
  for (std::size_t k = 0; k < used.size(); ++k) {
    if (!used[k]) stored.frames[0].columns[k] = {model_.frame().names()[k]};
  }
  if (given.graph) stored.frames.emplace_back(*given.graph);
  write_sealed(path, saved_format, [&](Archive& archive) { stored.transfer(archive); });
}

Posterior Posterior::load(const std::filesystem::path& path, const Monitor& monitor) {
  try {
    StoredFit stored;
    {
      const fmala::detail::File file(path, O_RDONLY);
      const std::string bytes = file.read(file.size());
      Archive archive(unseal(bytes, saved_format));
      stored.transfer(archive);
    }
    const detail::Conventions* const conventions = detail::conventions_labelled(stored.conventions);
    if (conventions == nullptr) throw std::runtime_error("it comes from a later release of fmala");
    Specification given{
        stored.formula, stored.family, stored.priors, {}, stored.log_likelihood != 0};
    if (stored.frames.size() > 1) given.graph = stored.frames[1].release();
    Posterior posterior(Model(std::make_shared<const detail::Fitted>(
        std::move(given), stored.frames[0].release(), *conventions, monitor)));
    if (posterior.names_ != stored.names) Archive::damaged("names");
    posterior.draws_.resize(std::ssize(stored.draws) / std::ssize(stored.names),
                            std::ssize(stored.names));
    std::copy(stored.draws.begin(), stored.draws.end(), posterior.draws_.data());
    return posterior;
  } catch (const std::runtime_error& error) {
    throw Error(Error::Kind::file, "cannot load '" + path.string() + "': " + error.what());
  }
}

}  // namespace fmala::formula
