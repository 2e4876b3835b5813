#include "study/convergence.hpp"

#include <cmath>

namespace rachford {
namespace {

double observed_order(const std::vector<Row>& rows, std::size_t quantity) {
  std::vector<std::pair<double, double>> points;
  double mean = 0;
  for (const Row& row : rows) {
    const MeasuredError& error = row.errors[quantity];
    if (error.limit != Limit::grid) continue;
    points.emplace_back(std::log(row.value), std::log(error.absolute));
    mean += points.back().first;
  }
  if (points.size() < 2) return not_a_number;
  mean /= static_cast<double>(points.size());
  double covariance = 0;
  double variance = 0;
  for (const auto& [log_grid, log_error] : points) {
    covariance += (log_grid - mean) * (log_error - points.front().second);
    variance += (log_grid - mean) * (log_grid - mean);
  }
  return -covariance / variance;
}

}  // namespace

std::array<double, quantities.size()> observed_orders(const std::vector<Row>& rows) {
  std::array<double, quantities.size()> orders{};
  for (std::size_t i = 0; i < orders.size(); ++i) orders[i] = observed_order(rows, i);
  return orders;
}

}  // namespace rachford
