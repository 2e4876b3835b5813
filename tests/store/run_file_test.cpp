#include "store/run_file.hpp"

#include <gtest/gtest.h>

#include <filesystem>
#include <numeric>

#include "model/result_fields.hpp"
#include "report/json.hpp"
#include "runtime/collective.hpp"
#include "store/checksum.hpp"

namespace rachford {
namespace {

constexpr std::int64_t controls = 2;
constexpr std::int64_t nodes = 7;

std::vector<double> counting(std::size_t size, double first) {
  std::vector<double> values(size);
  std::iota(values.begin(), values.end(), first);
  return values;
}

/// Gives each number of a result a value of its own.
struct Numberer {
  double& next;
  void operator()(const ResultField& /*field*/, double& value) const { value = ++next; }
  void operator()(const ResultField& /*field*/, auto& /*other*/) const {}
};

/// No two fields agree, and the samples take several chunks.
Result distinctive_result() {
  constexpr std::size_t samples = 70001;
  Result result;
  double next = 0.5;
  result.status = Status::iteration_limit;
  result.message = "‖u‖ is too large";
  for_each_field(result, Numberer{next});
  result.certificate.passed = true;
  result.certificate.reason = "a reason";
  result.certificate.tolerance = 1e-3;
  result.certificate.condition_misses = {1e-9, -2e-9};
  result.energy_per_control = {0.25, 0.75};
  result.iterations = 3;
  result.newton_iterations = 4;
  result.undetermined_states = 1;
  result.grid = nodes - 1;
  result.ranks = 9;
  result.switching_times = {{}, {0.1, 0.2}};
  result.sensitivities = {5, 6};
  result.infeasibility = Infeasibility{Claim::bounds, 2, 1, {7}, {-1}, 0};
  result.constraints = {{"idle", "lower", {}, 0}, {"row", "upper", {{0, 0}, {0.2, 0.3}}, -2}};
  result.infeasibility->conflict = {{"x0: x1", "equal", {{0, 0}}, 1}};
  result.sensitivity_errors = {0.05, 0.06};
  result.solution.t = counting(samples, 0);
  for (const auto& [name, member, extent, unused] : solution_series) {
    const std::size_t columns = extent == Extent::states ? 1 : controls;
    result.solution.*member = {columns, counting(samples * columns, ++next)};
  }
  result.witness = {Claim::bounds, {0, 0.5, 1}, {1, {1, 2, 3}}, {1, {4, 5}}, {6, 7}};
  result.history = {{3, 2, 1}, {0.3, 0.2, 0.1}};
  return result;
}

/// Nodes [first, last) of an iterate whose control i at node j is 100 i + j.
std::vector<double> iterate_values(std::int64_t first, std::int64_t last) {
  std::vector<double> values = counting(last - first, static_cast<double>(first));
  for (std::int64_t node = first; node < last; ++node) values.push_back(100.0 + node);
  return values;
}

class RunFile : public testing::Test {
 protected:
  void SetUp() override {
    on_root(MPI_COMM_WORLD, [&] {
      folder_ = std::filesystem::temp_directory_path() / "rachford-test-XXXXXX";
      check_system(mkdtemp(folder_.data()) != nullptr, "mkdtemp");
    });
    broadcast(MPI_COMM_WORLD, folder_);
    file_.problem.A = {{0.0}};
    file_.problem.B = {{1.0, 1.0}};
    file_.problem.tf = 1;
    file_.problem.x_upper = {1.0};
    file_.problem.constraints = {{"row", {}, {1.0, 1.0}, 0.0}};
    file_.problem.controls = {"α", "second"};
    file_.resolved = {"a.toml", "name = 'é'", {{"../A.npy", {"\0\xff\0", 3}}, {"empty", ""}}};

    // Rank 0 has no nodes, unless it is alone.
    const int sharers = std::max(size_of(MPI_COMM_WORLD) - 1, 1);
    const int place = rank_of(MPI_COMM_WORLD) - (size_of(MPI_COMM_WORLD) - sharers);
    const std::int64_t first = std::max(place, 0) * nodes / sharers;
    const std::int64_t last = (place + 1) * nodes / sharers;
    std::vector<double> values = iterate_values(first, last);
    const OutputFile output(MPI_COMM_WORLD, path());
    write_run(output, {file_,
                       "rachford solve",
                       result_,
                       {},
                       Iterate{controls, nodes, {values, first, last - first}}});
  }

  void TearDown() override {
    MPI_Barrier(MPI_COMM_WORLD);
    on_root(MPI_COMM_WORLD, [&] { std::filesystem::remove_all(folder_); });
  }

  [[nodiscard]] std::string path() const { return folder_ + "/run.h5"; }

  std::string folder_;
  ProblemFile file_;
  Result result_ = distinctive_result();
};

TEST_F(RunFile, GivesBackTheWholeResult) {
  const Result read = read_run(path()).result;
  EXPECT_EQ(result_json(read), result_json(result_));
  EXPECT_TRUE(read.solution.t == result_.solution.t);
  for (const auto& [name, member, extent, unused] : solution_series) {
    EXPECT_TRUE((read.solution.*member).values == (result_.solution.*member).values) << name;
  }
  EXPECT_EQ(read.witness.claim, Claim::bounds);
  EXPECT_EQ(read.witness.elapsed, result_.witness.elapsed);
  EXPECT_EQ(read.witness.x.values, result_.witness.x.values);
  EXPECT_EQ(read.witness.p.values, result_.witness.p.values);
  EXPECT_EQ(read.witness.multipliers, result_.witness.multipliers);
  EXPECT_EQ(read.history.step_norm, result_.history.step_norm);
  EXPECT_EQ(read.history.relative_step, result_.history.relative_step);
}

TEST_F(RunFile, GivesEveryRankTheProblemAndItsDataFiles) {
  const ProblemSource source = read_run(MPI_COMM_WORLD, path()).source;
  EXPECT_EQ(source.text, file_.resolved.text);
  EXPECT_EQ(source.files, file_.resolved.files);
}

TEST_F(RunFile, GivesOneRankTheIterateThatAllWrote) {
  std::vector<double> values(controls * nodes);
  read_iterate(MPI_COMM_SELF, path(), {controls, nodes, {values, 0, nodes}});
  EXPECT_EQ(values, iterate_values(0, nodes));
  EXPECT_NO_THROW(check_iterate(MPI_COMM_WORLD, path()));
}

TEST_F(RunFile, RefusesAnIterateOfAnotherShape) {
  std::vector<double> values(controls * nodes);
  const Iterate flat{1, controls * nodes, {values, 0, controls * nodes}};
  EXPECT_THROW(read_iterate(MPI_COMM_SELF, path(), flat), InputError);
}

TEST(Checksum, IgnoresTheSplitButNotTheOrderOrTheSignOfZero) {
  const std::vector<double> values = {0, 1, 2, 3};
  const std::uint64_t whole = checksum(values, 0);
  EXPECT_EQ(checksum(std::span(values).first(1), 0) + checksum(std::span(values).last(3), 1),
            whole);
  EXPECT_NE(checksum(std::vector<double>{0, 2, 1, 3}, 0), whole);
  EXPECT_NE(checksum(std::vector<double>{-0.0, 1, 2, 3}, 0), whole);
}

}  // namespace
}  // namespace rachford
