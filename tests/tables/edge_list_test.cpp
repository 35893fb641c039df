#include "tables/edge_list.hpp"

#include "support/catch.hpp"

namespace support {
namespace {

fmala::tables::EdgeList joined(const std::string& areas, const std::string& edges) {
  const fmala::tables::Table table(areas, "areas");
  return fmala::tables::read_edges(edges, "edges", table, table.first_of({"id"}));
}

TEST_CASE("edges join areas by id, as pandas, R and networkx write them", "[tables]") {
  const std::string from_zero = "id,cases\n2,5\n0,6\n1,7\n";
  const std::string named = "id,cases\nFife,5\nAyr,6\nNA,7\n";
  for (const auto& [areas, edges] : std::vector<std::pair<std::string, std::string>>{
           {from_zero, "from,to\n2,0\n0,1\n1,0\n"},
           {from_zero, ",from,to\n0,2.0,0.0\n1,0.0,1.0\n"},
           {from_zero, ",0,1\n0,2,0\n1,0,1\n"},
           {from_zero, "\"\",\"V1\",\"V2\"\n\"1\",2,0\n\"2\",0,1\n"},
           {from_zero, "\"V1\" \"V2\"\n\"1\" 2 0\n\"2\" 0 1\n"},
           {from_zero, "2 0 {}\n0 1 {'weight': 2, 'kind': 'road'}\n"},
           {named, "from,to\nFife,Ayr\nAyr,NA\n"},
           {named, "Fife Ayr {}\nAyr NA {}\n"},
           {named, "from,to\n1,2\n2,3\n"},
           {"name,cases\na,5\nb,6\nc,7\n", "from,to\n1,2\n2,3\n"}}) {
    INFO(areas << edges);
    expect(joined(areas, edges).edges == decltype(fmala::tables::EdgeList::edges){{0, 1}, {1, 2}});
  }
  expect(!joined(from_zero, "a,b\n2,0\n").by_rows &&
         joined("id,n\n1,5\n2,5\n", "a,b\n2,1\n").by_rows);
  expect_error([&] { joined(named, "from,to\nFife,Ayr\nAyr,Skye\n"); },
               "line 3, column 'to': 'Skye' is not in the column 'id'");
  expect_error([&] { joined(named, "from,to\nMull,Skye\nAyr,Fife\n"); }, "name no area");
  expect_error([&] { joined(from_zero, "from,to\n1,2\n2,3\n"); }, "'3' is not in");
  expect_text(joined(from_zero, "from,to,weight\n1,2,1\n").notes.at(0), "every edge counts alike");
  expect_error([&] { joined(from_zero, "a,b,c\n1,2,1\n"); }, "two columns");
  expect_error([&] { joined(from_zero, "from,to\nAyr,Fife\n"); }, "no line names an area");
  expect_error([] { joined("id,n\n1,5\n1,6\n", "1,2\n"); }, "earlier row");
  expect_error([] { joined("n\n5\n6\n", "0 1 {}\n"); }, "a column 'id'");
}

}  // namespace
}  // namespace support
