// The CRC-32 polynomial divides x^300 + x^155 + x^117 + x^89 + 1, and so also that polynomial with x^64 for x. The
// remainder by the latter keeps the checksum, and takes only four exclusive ors for each 8 bytes.
#include "text/checksum.hpp"

#include <algorithm>
#include <stdexcept>
#include <vector>

namespace bidopt::text {
namespace {

constexpr std::size_t word = 8;
constexpr std::size_t span = 300 * word;
constexpr std::size_t window = 16384; // stays in the first cache

// What the quotient's earlier bytes add to the byte that is `span` after `past`.
unsigned char carried(const unsigned char *past) {
    return static_cast<unsigned char>(past[0] ^ past[89 * word] ^ past[117 * word] ^ past[155 * word]);
}

} // namespace

std::string fold_crc32(std::string_view data, std::uint32_t before) {
    if (data.size() < word) {
        throw std::invalid_argument("too few bytes to fold");
    }
    const std::size_t folded = data.size() > span ? data.size() - span : 0;
    std::vector<unsigned char> quotient(span + window);
    unsigned char *const past = quotient.data();
    // The register's starting value counts as a change to the first four bytes.
    const auto start = [&](std::size_t at) { return static_cast<unsigned char>(at < 4 ? ~before >> (8 * at) : 0); };
    for (std::size_t done = 0; done < folded; done += window) {
        const std::size_t count = std::min(window, folded - done);
        const char *const next = data.data() + done;
        std::size_t i = 0;
        for (; done + i < 4 && i < count; ++i) {
            past[span + i] = static_cast<unsigned char>(next[i]) ^ start(i);
        }
        for (; i < count; ++i) {
            past[span + i] = static_cast<unsigned char>(next[i]) ^ carried(past + i);
        }
        std::copy(past + count, past + count + span, past);
    }
    std::fill(past + span, past + 2 * span, static_cast<unsigned char>(0));
    std::string remainder(data.substr(folded));
    for (std::size_t i = 0; i < remainder.size(); ++i) {
        remainder[i] = static_cast<char>(remainder[i] ^ carried(past + i) ^ start(folded + i));
    }
    return remainder;
}

} // namespace bidopt::text
