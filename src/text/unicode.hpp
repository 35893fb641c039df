#pragma once

#include <string>

// Texts that differ in their bytes and not to a reader. One that is not UTF-8 is left as it is.
namespace fmala::text {

void append_utf8(std::string& text, char32_t code);

/// Unicode's normal form C, in which a letter and its accent are one character.
std::string composed(std::string text);

/// With plain letters for full-width ones, plain quotes and dashes, single plain spaces, and
/// nothing invisible.
std::string plainly_typed(const std::string& text);

/// Lower case, for the Latin, Greek and Cyrillic alphabets.
std::string without_case(const std::string& text);

}  // namespace fmala::text
