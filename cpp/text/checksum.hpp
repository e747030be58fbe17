// A shortcut to the CRC-32 of long data.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bidopt::text {

// At most 2,400 bytes whose CRC-32 from an all-zero register equals that of `data`, continued from the checksum
// `before`. `data` must have 8 bytes or more.
std::string fold_crc32(std::string_view data, std::uint32_t before);

} // namespace bidopt::text
