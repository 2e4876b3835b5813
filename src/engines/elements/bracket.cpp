#include "engines/elements/bracket.hpp"

namespace rachford {

std::unique_ptr<Program> Bracket::solve(Hold hold, double aim, std::optional<double> breach_price) {
  for (int pass = 0;; ++pass) {
    Scales scales = scaler.scales();
    scales.price = breach_price.value_or(scales.price);
    const std::int64_t before = steps_;
    auto program = std::make_unique<Program>(model, mesh.elements(), mesh.working(), hold, scales,
                                             aim, steps_, shifts);
    work += static_cast<double>((steps_ - before) * std::ssize(mesh.elements())) *
            bytes_per_element(model);
    const bool sound = hold == Hold::outer && peak(program->breaches()) < 1e-6;
    const bool rescaled = sound && scaler.adopt(*program, mesh) && pass < 8;
    if (!mesh.admit(mesh.room_left(*program, hold, scaler.scales())) && !rescaled) return program;
  }
}

Witness witness_of(const Program& inner, const Program& outer) {
  Witness witness = inner.transcription().primal(inner.z());
  outer.add_dual(witness);
  return witness;
}

}  // namespace rachford
