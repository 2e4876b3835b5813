#include "model/scaling/origin.hpp"

#include <cmath>

namespace rachford {
namespace {

/// Gives up the offsets in each row that asks for a large move from them.
bool drop_moved(const Conditions& conditions, Vector& origin) {
  Vector moves = conditions.e;
  Vector sizes = Vector::Zero(conditions.count());
  for (const Conditions::Block& block : conditions.blocks) {
    moves(block.rows) -= block.weights * origin;
    sizes(block.rows) += block.weights.cwiseAbs() * origin.cwiseAbs();
  }
  const Vector before = origin;
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      if (std::abs(moves[block.rows[i]]) <= small_move * sizes[block.rows[i]]) continue;
      origin = (block.weights.row(i).transpose().array() != 0).select(0, origin);
    }
  }
  return origin != before;
}

/// Gives up the offsets of the states that drift far. Those that drive a fast one go too, since
/// they would leave it a huge c, which magnifies the integration's errors.
bool drop_drifting(const Coefficients& data, double duration, Vector& origin) {
  constexpr double stiff = 100;
  const Vector drifts = (data.a() * origin + data.c()).cwiseAbs();
  const Vector before = origin;
  for (Index i = 0; i < origin.size(); ++i) {
    const double size =
        std::abs(before[i]) / duration + data.a().row(i).cwiseAbs().dot(before.cwiseAbs());
    if (drifts[i] <= small_move * size) continue;
    origin[i] = 0;
    if (std::abs(data.a()(i, i)) * duration > stiff) {
      origin = (data.a().row(i).transpose().array() != 0).select(0, origin);
    }
  }
  return origin != before;
}

}  // namespace

Vector find_origin(Vector origin, double duration, const Coefficients& typical,
                   const std::vector<Index>& varying, const Conditions& conditions) {
  const Index n = typical.states();
  for (const Index entry : varying) {
    if (entry < typical.first_b()) origin[entry / n] = 0;
  }
  while (peak(origin) > 0 &&
         (drop_moved(conditions, origin) || drop_drifting(typical, duration, origin))) {
  }
  return origin;
}

}  // namespace rachford
