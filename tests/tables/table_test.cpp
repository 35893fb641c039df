#include "tables/table.hpp"

#include <fmala/random/rng.hpp>
#include "support/catch.hpp"

namespace support {
namespace {

using fmala::tables::Missing;
using fmala::tables::Table;

std::vector<double> returns(const std::string& bytes, Missing missing = Missing::refuse) {
  const Table table(bytes, "file", "return");
  return table.numbers(table.find("return"), missing);
}

std::string utf16(const std::string& ascii, bool big_endian) {
  std::string bytes;
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST_CASE("a column may be named as a missing value is written", "[tables]") {
  expect(returns("Na,return,NULL\n13.6,1,a\n12.9,2,b\n") == std::vector<double>{1, 2});
}

TEST_CASE("a decimal is rounded as the compiler rounds it", "[tables]") {
  for (const auto& [text, value] : std::vector<std::pair<const char*, double>>{
           {"0.1", 0.1},
           {".5E+1", 5},
           {"7.", 7},
           {"0e999", 0},
           {"-123.456e-7", -123.456e-7},
           {"1.7976931348623157e308", 1.7976931348623157e308},
           {"9007199254740993", 9007199254740992.0}})
    expect(fmala::text::parse_number(text, '.') == value, text);
  for (const char* text : {"", ".", "1e", "1e+", "e5", "--1", "0x10", "inf", "1e309", "1e-999",
                           "1e99999999999999999999"})
    expect(!fmala::text::parse_number(text, '.'), text);
}

TEST_CASE("files as people save them read as the clean file does", "[tables]") {
  const std::string clean = "day,return\n1,0.5\n2,-1.25\n3,2\n";
  for (const std::string& variant :
       std::vector<std::string>{clean,
                                "\xef\xbb\xbf" + clean,
                                "\xff\xfe" + utf16(clean, false),
                                "\xfe\xff" + utf16(clean, true),
                                utf16(clean, false),
                                "day,return\r\n1,0.5\r\n2,-1.25\r\n3,2",
                                "day,return\r1,0.5\r2,-1.25\r3,2\r",
                                "day;return\n1;0,5\n2;-1,25\n3;2\n",
                                "sep=;\nday;return\n1;0.5\n2;-1.25\n3;2\n",
                                "day\treturn\n1\t0,5\n2\t-1,25\n3\t2\n",
                                "day   return\n  1  0.5\n  2 -1.25\n  3  2\n",
                                "\"day\",\"return\"\n\"1\",\"0,5\"\n\"2\",\"-1,25\"\n\"3\",\"2\"\n",
                                "Returns, daily\n\n" + clean,
                                "Report,2024\n" + clean,
                                "Index 500,\n,\nday,return\n1,0.5\n,\n\n2,-1.25\n3,2\n\n",
                                "Day , RETURN ,\n1, +0.5 ,\n2,\xe2\x88\x92"
                                "1.25,\n3,2e0,\n",
                                "return\n0,5\n-1,25\n2\n",
                                "Title\nreturn\n0.5\n-1.25\n2\n",
                                "# a comment\n" + clean,
                                ",return\n0,0.5\n1,-1.25\n2,2\n",
                                "n\xf6te,return\n\"a,\n\"\"b\"\"\",0.5\nc,-1.25\nd,2\n"}) {
    INFO(variant);
    expect(returns(variant) == std::vector{0.5, -1.25, 2.0});
  }
  expect(returns("day,return\n1,\"1,234.5\"\n2,7.25\n") == std::vector{1234.5, 7.25});
  expect(returns("day;return\n1;1.234,5\n2;7,250\n") == std::vector{1234.5, 7.25});
}

TEST_CASE("a header is found without being named", "[tables]") {
  const Table titled("Daily, in percent\n\nday,r\n1,\n2,0.5\n3,0.1\n", "file");
  expect(titled.names() == std::vector<std::string>{"day", "r"} && titled.rows() == 3 &&
         titled.data_columns() == std::vector<std::size_t>{1});
  expect(Table("0.5\n-1.25\n", "file").numbers(0) == std::vector{0.5, -1.25});
  expect(Table("r\n0.5\n\n1\n", "file").notes().at(0).starts_with("1 blank"));
}

TEST_CASE("a missing value keeps its place or is refused with line and column", "[tables]") {
  for (const std::string mark : {"", "NA", "NaN", "#N/A", "null"}) {
    const std::string file = "day,return\n1," + mark + "\n2,0.5\n";
    expect(returns(file, Missing::allow).size() == 2 &&
           std::isnan(returns(file, Missing::allow)[0]));
    expect_error([&] { returns(file); }, "line 2, column 'return'");
  }
  expect(returns("return\n1\n\"\"\n2\n", Missing::allow).size() == 3);
}

TEST_CASE("what cannot be read with certainty is refused", "[tables]") {
  for (const auto& [file, part] : std::vector<std::pair<std::string, const char*>>{
           {"", "no rows of numbers"},
           {"day,return\n", "no rows of numbers"},
           {"day,price\n1,2\n", "the columns are: 'day', 'price'"},
           {"day,return\n1,0.5\n2,1.2x\n", "line 3, column 'return': '1.2x'"},
           {"day,return\n1,0.5\n2,inf\n", "line 3"},
           {"day,return\n1,0.5\n2,5%\n", "'5%'"},
           {"day,return\n1,0.5\n2,0.1\n3,0,5\n", "line 4 has 3 cells"},
           {"day,return\n1,0.5\n2,0.1\n3\n", "line 4 has 1 cells"},
           {"day;return\n1;0,5\n2;0.25\n", "decimal mark"},
           {"day,return\n1,\"1,234\"\n2,7\n", "thousands"},
           {"day,return\n1,0.5\n2,\"0.1\n", "never closed"},
           {"day,return\n1,0.5\nTotal,0.5\n", "no observation"},
           {"return,return\n1,2\n", "several columns"},
           {std::string("PK\3\4\0\0", 6), "not a text file"}}) {
    expect_error([bytes = file] { returns(bytes); }, part);
  }
}

TEST_CASE("currency signs, further headers, row names and closing notes are read", "[tables]") {
  for (const std::string variant :
       {"day,return\n1,$0.50\n2,-$1.25\n3,$2\n", "day;return\n1;0,5 €\n2;-1,25 €\n3;2 €\n",
        "day;return\n1;0,5 \x80\n2;-1,25 \x80\n3;2 \x80\n", "return\nR$ 0.5\nR$ -1.25\nR$ 2\n",
        "day,return\n-,%\n1,0.5\n2,-1.25\n3,2\n", "return\n(percent)\n0.5\n-1.25\n2\n",
        "Price,Return\nTicker,7203.T\nDate,\n2023-01-02,0.5\n2023-01-03,-1.25\n2023-01-04,2\n",
        "\"return\"\n\"1\" 0.5\n\"2\" -1.25\n\"7\" 2\n",
        "\"return\"\n\"1\",0.5\n\"2\",-1.25\n\"3\",2\n", "return\n1 0.5\n2 -1.25\n3 2\n",
        "return\na\t0,5\nb\t-1,25\nc\t2\n",
        "day,return\n1,0.5\n2,-1.25\n3,2\n\nSource: a bank, 2024\nAll rights reserved\n",
        "day,return\n1,0.5\n\n2,-1.25\n3,2\n,\nSee notes,\n"}) {
    INFO(variant);
    expect(returns(variant) == std::vector{0.5, -1.25, 2.0});
    const Table unnamed(variant, "file");
    expect(unnamed.rows() == 3 && unnamed.data_columns() == std::vector{unnamed.find("return")});
  }
  expect(returns("day,return\n1,\"$1,234.50\"\n2,$7.25\n") == std::vector{1234.5, 7.25});
  expect(Table("Price,Close,Close\nTicker,A,B\nDate,,\n2023-01-02,1,2\n", "file").names() ==
         std::vector<std::string>{"Date", "Close A", "Close B"});
  expect_text(Table("r\n1\n2\n\nThe end\n", "file").notes().at(0), "from line 5");

  expect_error([] { returns("day,return\n1,$1\n2,€2\n"); },
               "line 3, column 'return': '€2' is not in the column's currency");
  expect_error([] { returns("day,return\n1,\"$1,234\"\n2,$7\n"); }, "thousands");
  expect_error([] { returns("return\n1.2x\n3\n4\n"); }, "line 2");
  expect_error([] { returns("day,return\n1,2\n2,3\n\n3,4x\n"); }, "line 5");
  expect_error([] { returns("day,return\n1,2\n\nnote\n3,4\n"); }, "line 4");
  expect_error([] { returns("day,return\n1,0,5\n2,1,25\n"); }, "no line names all");
}

TEST_CASE("a row may begin as a comment does, if its first column has text", "[tables]") {
  const auto read = [](const char* bytes) {
    return Table(bytes, "file", "y", {}, fmala::tables::FirstColumn::may_hold_levels,
                 fmala::tables::Comments::unless_rows);
  };
  const Table tickets =
      read("# from the desk, 2\nticket,y\n# 1,5\nT2,6\n# no, not this\nT3,7\n# 4,8\n");
  expect(tickets.numbers(1) == std::vector<double>{5, 6, 7, 8});
  expect_text(tickets.notes().at(0), "line 5 begins with '#', so it is passed over");
  expect_text(tickets.notes().at(1), "line 3 begins with '#' but has the cells of a row");
  expect(read("x,y\n1,5\n# 2,6\n3,7\n").numbers(1) == std::vector<double>{5, 7});
}

TEST_CASE("a lone 1,562 is a thousand once the file has shown how it groups digits", "[tables]") {
  expect(returns("cost,return\n\"2,303.19\",\"1,562\"\n4,7\n") == std::vector<double>{1562, 7});
  expect(returns("cost;return\n2.303,19;1.562\n4;7\n") == std::vector<double>{1562, 7});
  expect(returns("cost;return\n2.303,19;1,562\n4;7\n") == std::vector<double>{1.562, 7});
  expect_error([] { returns("a,b,return\n\"2,303.19\",\"1,5\",\"1,562\"\n4,2,7\n"); }, "thousands");
}

TEST_CASE("a plain number is read as the nearest double, however many digits it has", "[tables]") {
  fmala::Rng rng(1);
  for (int k = 0; k < 20'000; ++k) {
    std::string digits = k % 2 == 0 ? "" : "-";
    for (int n = 1 + k % 23; n > 0; --n)
      digits += static_cast<char>('0' + std::lround(9 * uniform(rng)));
    if (k % 5 > 0) digits.insert(digits.size() - k / 23 % (1 + k % 23), ".");
    expect(fmala::text::parse_number(digits, '.') == std::strtod(digits.c_str(), nullptr));
  }
}

TEST_CASE("cells are numbered as they first come, short or long", "[tables]") {
  fmala::tables::Cells cells;
  const auto cell = [](int k) { return std::string(k % 11, 'a') + std::to_string(k % 3000 / 11); };
  std::map<std::string, std::ptrdiff_t> numbers;
  for (int k = 0; k < 9000; ++k)
    cells.push_back(numbers.try_emplace(cell(k), numbers.size()).first->first);
  const fmala::tables::DistinctCells distinct(cells);
  expect(distinct.cells.size() == numbers.size());
  for (int k = 0; k < 9000; ++k)
    expect(distinct.of_row[k] == numbers[cell(k)] && distinct.cells[distinct.of_row[k]] == cell(k));
}

}  // namespace
}  // namespace support
