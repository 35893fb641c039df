#include "command/chain_files.hpp"

#include <fmala/output/csv_sink.hpp>
#include <fstream>
#include <sstream>

namespace fmala::command {

using detail::join;

SinkFactory chain_sink(const formula::Model& model, const Selection& kept,
                       const std::filesystem::path& folder) {
  std::vector<std::string> names = model.names();
  std::vector<Index> columns = kept.resolve(std::ssize(names), "keep");
  if (model.specification().log_likelihood) {
    for (const Index k : model.indices("log_lik")) columns.push_back(k);
  }
  // Stan's files take only letters, digits and underscores before a numeric index.
  std::unordered_set<std::string> taken;
  for (const Index k : columns) {
    std::string& name = names[k];
    if (name.starts_with("eta[") || name.starts_with("log_lik[")) continue;
    const auto is_sign = [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; };
    std::replace_if(name.begin(), name.end(), is_sign, '_');
    name.erase(name.find_last_not_of('_') + 1);
    const std::string plain = name;
    for (int copy = 2; !taken.insert(name).second; ++copy) name = join({plain, "_", copy});
  }
  std::vector<std::string> plain;
  plain.reserve(columns.size());
  for (const Index k : columns) plain.push_back(std::move(names[k]));
  return [folder, columns, plain](const SinkInfo& info) {
    return std::make_unique<detail::CsvSink>(info, folder, columns, plain);
  };
}

// The names are read back, since a resumed file keeps those that it was begun with.
void write_columns(const formula::Model& model, const Fit& fit,
                   const std::filesystem::path& folder) {
  std::string header;
  for (Index k = 1; k <= fit.chains() && header.empty(); ++k) {
    std::ifstream chain(folder / join({"chain_", k, ".csv"}), std::ios::binary);
    while (std::getline(chain, header) && header.starts_with('#')) {
    }
  }
  std::string text = "column,name,row\n";
  std::istringstream cells(header);
  const std::vector<Index> observed = model.observed_rows();
  std::size_t k = 0;
  for (std::string column; std::getline(cells, column, ',');) {
    if (column.ends_with("__")) continue;  // the sampler's own
    const std::size_t term = k - fit.names().size();
    text += k < fit.names().size()
                ? join({column, ",", detail::csv_field(fit.names()[k]), ",\n"})
                : join({column, ",log_lik[", term + 1, "],", observed.at(term), "\n"});
    ++k;
  }
  detail::replace_file(folder / "columns.csv", text);
}

}  // namespace fmala::command
