#include "text/unicode.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "text/unicode_table.hpp"

namespace fmala::text {
namespace {

using Letters = std::u32string;

/// A Korean syllable is a leading consonant, a vowel and perhaps a final consonant, by arithmetic.
namespace hangul {
constexpr char32_t syllable = 0xac00, lead = 0x1100, vowel = 0x1161, no_final = 0x11a7;
constexpr char32_t leads = 19, vowels = 21, finals = 28;
}  // namespace hangul

std::optional<Letters> letters_in(const std::string& text) {
  Letters letters;
  for (std::size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at++]);
    const int trailing = lead < 0x80 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    if (lead >> 6 == 2 || lead > 0xf4) return {};
    char32_t code = trailing == 0 ? lead : lead & (0x3f >> trailing);
    for (int k = 0; k < trailing; ++k) {
      if (at == text.size() || (text[at] & 0xc0) != 0x80) return {};
      code = code << 6 | (text[at++] & 0x3f);
    }
    letters += code;
  }
  return letters;
}

std::string utf8_of(const Letters& letters) {
  std::string text;
  for (const char32_t code : letters) append_utf8(text, code);
  return text;
}

/// The last row that begins at or before `code`; or else the first.
template <class Table>
const std::array<char32_t, 3>& row_for(const Table& table, char32_t code) {
  return *(std::partition_point(table.begin() + 1, table.end(),
                                [&](const auto& row) { return row[0] <= code; }) -
           1);
}

char32_t class_of(char32_t code) {
  const auto& [first, last, kind] = row_for(unicode::mark_classes, code);
  return code >= first && code <= last ? kind : 0;
}

/// Each mark goes before those of a higher class.
void append_parts(char32_t code, Letters& out) {
  for (const auto& [whole, first, second] :
       {row_for(unicode::compositions, code), row_for(unicode::exclusions, code)}) {
    if (whole != code) continue;
    append_parts(first, out);
    if (second != 0) append_parts(second, out);
    return;
  }
  std::size_t place = out.size();
  while (place > 0 && class_of(code) > 0 && class_of(out[place - 1]) > class_of(code)) --place;
  out.insert(place, 1, code);
}

/// 0 if they make none.
char32_t composite_of(char32_t first, char32_t second) {
  using namespace hangul;
  if (first - lead < leads && second - vowel < vowels)
    return syllable + ((first - lead) * vowels + second - vowel) * finals;
  if (first - syllable < leads * vowels * finals && (first - syllable) % finals == 0 &&
      second - no_final - 1 < finals - 1)
    return first + second - no_final;
  static const auto pairs = [] {
    std::map<std::pair<char32_t, char32_t>, char32_t> all;
    for (const auto& [whole, a, b] : unicode::compositions) all[{a, b}] = whole;
    return all;
  }();
  const auto found = pairs.find({first, second});
  return found == pairs.end() ? 0 : found->second;
}

/// 0 for one that is invisible.
char32_t plain_letter(char32_t code) {
  const auto among = [&](std::u32string_view list) { return list.find(code) != Letters::npos; };
  if (code >= 0xff01 && code <= 0xff5e) return code - 0xff01 + '!';
  if (among(U"\t\n\r\u00a0\u202f\u3000") || (code >= 0x2000 && code <= 0x200a)) return ' ';
  if (among(U"\u00ad\u200b\u200e\u200f\u2060\ufeff")) return 0;
  if (among(U"\u2010\u2011\u2012\u2013\u2014\u2212")) return '-';
  return among(U"\u2018\u2019") ? '\'' : code == 0x3002 ? '.' : code;
}

char32_t small_letter(char32_t code) {
  const auto within = [&](char32_t first, char32_t last) { return code >= first && code <= last; };
  if (within('A', 'Z') || (within(0xc0, 0xde) && code != 0xd7) || within(0x391, 0x3ab) ||
      within(0x410, 0x42f))
    return code + 0x20;
  if (within(0x400, 0x40f)) return code + 0x50;
  if (within(0x100, 0x12f) || within(0x14a, 0x177)) return code | 1;  // in pairs, the capital first
  return (within(0x139, 0x148) || within(0x179, 0x17e)) && code % 2 == 1 ? code + 1 : code;
}

}  // namespace

void append_utf8(std::string& text, char32_t code) {
  const int trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> lead{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(lead[trailing] | (code >> (6 * trailing)));
  for (int k = trailing - 1; k >= 0; --k)
    text += static_cast<char>(0x80 | ((code >> (6 * k)) & 0x3f));
}

std::string composed(std::string text) {
  if (std::none_of(text.begin(), text.end(), [](char c) { return (c & 0x80) != 0; })) return text;
  const std::optional<Letters> letters = letters_in(text);
  if (!letters) return text;
  Letters parts, out;
  for (const char32_t code : *letters) append_parts(code, parts);
  std::size_t base = Letters::npos;  // the last letter that is no mark
  for (const char32_t code : parts) {
    const bool reaches =
        base != Letters::npos && (base + 1 == out.size() || class_of(out.back()) < class_of(code));
    if (const char32_t whole = reaches ? composite_of(out[base], code) : 0; whole != 0) {
      out[base] = whole;
      continue;
    }
    if (class_of(code) == 0) base = out.size();
    out += code;
  }
  return utf8_of(out);
}

std::string plainly_typed(const std::string& text) {
  const std::optional<Letters> letters = letters_in(composed(text));
  if (!letters) return text;
  Letters out;
  for (const char32_t given : *letters) {
    const char32_t code = plain_letter(given);
    if (code != 0 && (code != ' ' || (!out.empty() && out.back() != ' '))) out += code;
  }
  if (out.ends_with(' ')) out.pop_back();
  return utf8_of(out);
}

std::string without_case(const std::string& text) {
  std::optional<Letters> letters = letters_in(text);
  if (!letters) return text;
  for (char32_t& code : *letters) code = small_letter(code);
  return utf8_of(*letters);
}

}  // namespace fmala::text
