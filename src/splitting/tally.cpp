#include "splitting/tally.hpp"

namespace rachford {
namespace {

constexpr Index maxima = 4;

/// A message is one element of its own type, so MPI can't hand this a part of one.
void reduce(void* incoming, void* kept, int* count, MPI_Datatype* type) {
  int bytes = 0;
  MPI_Type_size(*type, &bytes);
  const auto size = static_cast<Index>(bytes / sizeof(double));
  const auto in = Matrix::Map(static_cast<double*>(incoming), size, *count);
  auto out = Matrix::Map(static_cast<double*>(kept), size, *count);
  out.topRows(maxima) = out.topRows(maxima).cwiseMax(in.topRows(maxima));
  out.bottomRows(size - maxima) += in.bottomRows(size - maxima);
}

}  // namespace

TallyExchange::TallyExchange(MPI_Comm comm, Index moments)
    : comm_(comm), message_(maxima + moments) {
  MPI_Type_contiguous(static_cast<int>(message_.size()), MPI_DOUBLE, &message_type_);
  MPI_Type_commit(&message_type_);
  MPI_Op_create(reduce, 1, &operation_);
}

TallyExchange::~TallyExchange() {
  MPI_Op_free(&operation_);
  MPI_Type_free(&message_type_);
}

void TallyExchange::combine(Tally& tally) {
  message_.head<maxima>() << tally.step_norm, tally.weighted_step,
      tally.requests.checkpoint ? 1 : 0, tally.requests.stop ? 1 : 0;
  message_.tail(tally.moments.size()) = tally.moments;
  MPI_Allreduce(MPI_IN_PLACE, message_.data(), 1, message_type_, operation_, comm_);
  tally.step_norm = message_[0];
  tally.weighted_step = message_[1];
  tally.requests = {message_[2] > 0, message_[3] > 0};
  tally.moments = message_.tail(tally.moments.size());
}

}  // namespace rachford
