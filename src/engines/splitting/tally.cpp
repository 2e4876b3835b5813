#include "engines/splitting/tally.hpp"

namespace rachford {

TallyExchange::TallyExchange(MPI_Comm comm, Index moments)
    : message_(MixedReduction::maxima + moments), reduce_(comm, message_.size()) {}

void TallyExchange::combine(Tally& tally) {
  message_.head<MixedReduction::maxima>() << tally.step_norm, tally.weighted_step,
      tally.requests.checkpoint ? 1 : 0, tally.requests.stop ? 1 : 0;
  message_.tail(tally.moments.size()) = tally.moments;
  reduce_(message_.data());
  tally.step_norm = message_[0];
  tally.weighted_step = message_[1];
  tally.requests = {message_[2] > 0, message_[3] > 0};
  tally.moments = message_.tail(tally.moments.size());
}

}  // namespace rachford
