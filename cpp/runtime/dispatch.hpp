// Chooses the copy of the kernels that this processor can run.
#pragma once

#include "kernels/kernels.hpp"

#include <string>
#include <vector>

namespace bidopt {

// The widest instruction set available, unless use_instruction_set chose another.
const Kernels &kernels();

// Names of the instruction sets that this processor supports, narrowest first.
std::vector<std::string> instruction_sets();

// Throws std::invalid_argument unless `name` is one of instruction_sets().
void use_instruction_set(const std::string &name);

} // namespace bidopt
