#include <cmath>
#include <filesystem>

#include "input/support.hpp"

namespace rachford {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

std::string with(const std::string& more) { return cart + more; }

TEST(ProblemFile, ReadsEveryKey) {
  const ProblemFile file = parsed(R"toml(
name = "Every key"
parameters = { half = "ω/4", ω = 2, n = 3 }
horizon = { t0 = -1, tf = "n", breaks = [2, "half"] }
cost.r = [1, "exp(t)"]
bounds = { lower = "-inf", upper = [inf, "ω*t"] }
boundary = { x0 = [1, "Free"], xf = "free", E0 = [1, 2], Ef = [[3, 4]], e = 5 }
waypoint = [{ t = 1, x = ["free", "half"] }]
certificate.tolerance = 1e-4
checkpoint = { every = 10, seconds = 60 }
output = { samples = "ALL", iterates_every = 5.0 }
[dynamics]
A = [[0, 1], ["-ω^2", "t"]]
B = [[1, 2], [3, 4]]
c = [0, -9.81]
states = ["位置", "speed"]
controls = ["push", "pull"]
[solver]
method = "Newton"
grid = 1e6
gamma = "1/4"
tolerance = 1e-7
max_iterations = "10^n"
time_limit = 30
seed = 9007199254740993
projector = "SHOOTING"
polish = false
)toml");
  const Problem& problem = file.problem;
  EXPECT_EQ(problem.name, "Every key");
  EXPECT_EQ(file.parameters, (std::map<std::string, double>{{"half", 0.5}, {"n", 3}, {"ω", 2}}));
  EXPECT_EQ(std::pair(problem.t0, problem.tf), std::pair(-1.0, 3.0));
  EXPECT_THAT(problem.breaks, ElementsAre(0.5, 2));
  EXPECT_EQ(values_at(problem.A, 7), (Numbers{{0, 1}, {-4, 7}}));
  EXPECT_TRUE(problem.A[1][0].is_constant());
  EXPECT_EQ(values_at(problem.B, 0), (Numbers{{1, 2}, {3, 4}}));
  EXPECT_EQ(values_at({problem.c, problem.r, problem.lower, problem.upper}, 1),
            (Numbers{{0, -9.81}, {1, std::exp(1)}, {-INFINITY}, {INFINITY, 2}}));
  EXPECT_EQ(problem.x0, (PartialState{1, std::nullopt}));
  EXPECT_EQ(problem.xf, PartialState(2));
  EXPECT_EQ((Numbers{problem.E0.at(0), problem.Ef.at(0), problem.e}),
            (Numbers{{1, 2}, {3, 4}, {5}}));
  EXPECT_EQ(problem.waypoints.at(0).t, 1);
  EXPECT_EQ(problem.waypoints.at(0).x, (PartialState{std::nullopt, 0.5}));
  EXPECT_THAT(problem.states, ElementsAre("位置", "speed"));
  EXPECT_THAT(problem.controls, ElementsAre("push", "pull"));
  const Options& options = file.options;
  EXPECT_EQ(options.method, Method::newton);
  EXPECT_EQ(options.projector, Projector::shooting);
  EXPECT_EQ(options.grid, 1000000);
  EXPECT_EQ(options.gamma, 0.25);
  EXPECT_EQ(options.tolerance, 1e-7);
  EXPECT_EQ(options.max_iterations, 1000);
  EXPECT_EQ(options.time_limit, 30);
  EXPECT_EQ(options.seed, 9007199254740993U);
  EXPECT_FALSE(options.polish);
  EXPECT_EQ(options.certificate_tolerance, 1e-4);
  EXPECT_EQ(options.samples, Options::all_samples);
  EXPECT_EQ(file.run.checkpoint_every, 10);
  EXPECT_EQ(file.run.checkpoint_seconds, 60);
  EXPECT_EQ(file.run.iterates_every, 5);
  EXPECT_EQ(parse_problem(file.resolved).resolved.text, file.resolved.text);
}

TEST(ProblemFile, KeepsForeignLettersInEveryKindOfString) {
  const std::pair<const char*, const char*> cases[] = {{R"("é\\ö\"😀")", R"(é\ö"😀)"},
                                                       {R"('é\ö"')", R"(é\ö")"},
                                                       {"'''\né\"\"\"\\ö''''", R"(é"""\ö')"},
                                                       {"\"\"\"é\\\n  ö\"\"\"", "éö"}};
  for (const auto& [written, name] : cases) {
    EXPECT_EQ(parsed(std::string("name = ") + written + '\n' + cart).problem.name, name);
  }
  for (const char* malformed : {"name = 0\"ö\"", R"(name = """\ö""")", "name = 'ö\n"}) {
    EXPECT_THAT(refusal(malformed), HasSubstr("cart.toml:1: this is not valid TOML"));
  }
}

TEST(ProblemFile, ShippedProblemsSurviveBeingResolved) {
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(RACHFORD_SOURCE_DIR "/configs")) {
    if (entry.path().extension() != ".toml") continue;
    const ProblemFile file = parse_problem(read_problem_source(entry.path()));
    EXPECT_EQ(parse_problem(file.resolved).identity, file.identity) << entry.path();
    ++count;
  }
  EXPECT_GE(count, 14);
}

TEST(ProblemFile, FindsUndeclaredBreaks) {
  const ProblemSource source = read_problem_source(RACHFORD_SOURCE_DIR "/configs/short_pulse.toml");
  EXPECT_THAT(parse_problem(source, {"horizon.breaks=[]"}).problem.breaks, ElementsAre(5, 5.01));
  EXPECT_THAT(parsed(cart, {"horizon.breaks=['sqrt(2)']", "cost.r=1+(t*t<2)"}).problem.breaks,
              ElementsAre(std::sqrt(2)));
  EXPECT_THAT(parsed(cart, {"cost.r=1+exp(-1e10*(t-0.7)^2)"}).problem.probes,
              testing::Contains(testing::DoubleNear(0.7, 2e-5)));
}

TEST(ProblemFile, SaysWhereWhatAndHowToMend) {
  const std::pair<const char*, const char*> cases[] = {
      {"[solver]\ngama = 0.5", "cart.toml:7: solver.gama is not a key; did you mean solver.gamma?"},
      {"[bound]\nlower = 0", "cart.toml:6: bound is not a key; did you mean bounds?"},
      {"x0 = [0, 0]", "cart.toml:6: dynamics.x0 is not a key; did you mean boundary.x0?"},
      {"C = [0, 0]",
       "cart.toml:6: dynamics.C is not a key; there are no outputs, so bound C x + D u in a "
       "[[constraint]], or weigh it in cost.Q"},
      {"[solver]\ngrid = 10.5", "cart.toml:7: solver.grid is 10.5; give a whole number"},
      {"[solver]\ngrid = 1e30", "cart.toml:7: solver.grid is 1e+30; give a whole number"},
      {"[solver]\nseed = -1", "cart.toml:7: solver.seed is -1; give a whole number from 0"},
      {"[solver]\ngamma = true", "cart.toml:7: solver.gamma is true; give a number"},
      {"[solver]\ngamma = 1", "cart.toml:7: solver.gamma is 1; give a step"},
      {"[solver]\npolish = 1", "cart.toml:7: solver.polish is 1; give true or false"},
      {"[solver]\nmethod = 'x'", R"(cart.toml:7: solver.method is "x"; give "dr" or "newton")"},
      {"[checkpoint]\nseconds = 0", "cart.toml:7: checkpoint.seconds is 0; give a positive"},
      {"[cost]\nr = nan", "cart.toml:7: cost.r is nan; give a number"},
      {"[cost]\nr = '0/0'", "cart.toml:7: cost.r \"0/0\" is not a number"},
      {"[cost]\nr = []", "cart.toml:7: cost.r is empty"},
      {"[cost]\nr = [1, 2]", "cart.toml:7: cost.r has 2 entries, not 1"},
      {"[cost]\nr = 1/3", "cart.toml:7: this is not valid TOML"},
      {"[cost]\nr = “1”", "cart.toml:7: \"“1”\" is not a TOML value"},
      {"c = [0,\n'1,5*t']", "cart.toml:7: dynamics.c \"1,5*t\" has a comma"},
      {"c = [[0], 1]", "cart.toml:6: dynamics.c mixes rows and numbers"},
      {"states = ['x', 'x']", "cart.toml:6: dynamics.states repeats the name \"x\""},
      {"[boundary]\nx0 = ['t', 0]", "cart.toml:7: boundary.x0 \"t\" uses t"},
      {"[[waypoint]]\nx = [0, 0]", "cart.toml:6: waypoint[1].t is missing"},
      {"[[waypoint]]\nt = 3\nx = [0, 0]", "cart.toml:7: waypoint[1].t is 3, not inside"},
      {"[waypoint]\nt = 1", "cart.toml:6: waypoint is a table; give each waypoint a section [["},
      {"[parameters]\nt = 1", "cart.toml:7: parameters.t clashes"},
      {"[parameters]\na-b = 1", "cart.toml:7: parameters.a-b can't be used in expressions"},
      {"[parameters]\na = 'b'\nb = '2*a'",
       "cart.toml:7: parameters.a depends on itself (a → b → a)"}};
  for (const auto& [more, message] : cases) EXPECT_THAT(refusal(with(more)), StartsWith(message));
  EXPECT_THAT(refusal(""), StartsWith("cart.toml: horizon.tf is missing"));
}

TEST(ProblemFile, DoesNotTakeAWrittenColumnForARow) {
  EXPECT_THAT(refusal(with("[boundary]\nE0 = [[1], [2]]\ne = 0")),
              HasSubstr("E0 has 1 entries in row 1, not 2"));
}

TEST(ProblemFile, LocatesTheSolversErrors) {
  const ProblemFile file = parsed(cart, {"cost.r=t"});
  const auto located = [&](const char* key) { return locate(file, InputError("bad", key)); };
  EXPECT_STREQ(located("dynamics.A").what(), "cart.toml:4: bad");
  EXPECT_STREQ(located("cost.r").what(), "--set cost.r: bad");
  EXPECT_STREQ(located("solver.grid").what(), "cart.toml: bad");
  EXPECT_EQ(located("cost.r").key(), "cost.r");
}

TEST(ProblemFile, IdentityFollowsTheIterates) {
  const std::string base = parsed(cart).identity;
  for (const char* same : {"name=x", "solver.tolerance=1", "solver.polish=false", "cost.r=2/2",
                           "solver.max_iterations=1", "output.samples=all", "bounds.upper=inf",
                           "solver.grid=1e4", "dynamics.B=[[0],[1]]", "checkpoint.every=3"}) {
    EXPECT_EQ(parsed(cart, {same}).identity, base) << same;
  }
  for (const char* other : {"solver.grid=9", "solver.gamma=0.1", "solver.seed=0", "cost.r=1+t",
                            "horizon.breaks=1", "boundary.x0=[0,'free']", "dynamics.c=[0,1]"}) {
    EXPECT_NE(parsed(cart, {other}).identity, base) << other;
  }
  EXPECT_NE(parsed(cart, {"cost.r=1+t"}).identity, parsed(cart, {"cost.r=2+t"}).identity);
}

TEST(ProblemFile, RefusesDepthAndSizeQuickly) {
  std::string dotted, chain = "[parameters]\n", rows = "dynamics.A=[";
  for (int i = 0; i < 100000; ++i) dotted += "a.";
  for (int i = 0; i < 1000; ++i) {
    chain += "p" + std::to_string(i) + " = 'p" + std::to_string(i + 1) + "'\n";
  }
  for (int i = 0; i <= 2000; ++i) rows += "[0],";
  for (const std::string& deep : {dotted + "a = 1", "[" + dotted + "a]", "x = {" + dotted + "a=1}",
                                  "x = " + std::string(100000, '[')}) {
    EXPECT_THAT(refusal(deep), HasSubstr("nest too deeply"));
  }
  EXPECT_THAT(refusal(with(chain)), HasSubstr("chain of over 200"));
  EXPECT_THAT(refusal(cart, {rows + "]"}), HasSubstr("the limit is 2000"));
}

}  // namespace
}  // namespace rachford
