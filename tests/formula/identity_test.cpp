#include <fmala/formula.hpp>

#include "support/catch.hpp"
#include "support/design.hpp"
#include "text/unicode.hpp"

// Levels, terms and parameters are told apart by what they are, and not by how they print.
namespace support {
namespace {

TEST_CASE("a letter and its accents are composed as Unicode's normal form C has it", "[formula]") {
  using fmala::text::composed;
  expect(composed("Ge\u0300ne\u0301ve") == "G\u00e8n\u00e9ve");
  expect(composed("e\u0302\u0323") == "\u1ec7" && composed("\u00ea\u0323") == "\u1ec7");
  expect(composed("\u212b") == "\u00c5" && composed("\u0958") == "\u0915\u093c");
  expect(composed("\u1112\u1161\u11ab") == "\ud55c" && composed("\u304b\u3099") == "\u304c");
  expect(composed("q\u0301") == "q\u0301" && composed("B\xe4r") == "B\xe4r");
}

TEST_CASE("a line break in a column's name is a space", "[formula]") {
  const auto d = design_from("y ~ `dose (mg)`", "y,\"dose \n(mg)\"\n1,2\n3,5\n", "gaussian");
  expect(d.coefficients->predictors[0].values == std::vector<double>{2, 5});
}

}  // namespace
}  // namespace support
