// Draws queries on the grid that it reads, and has OMPL plan them.
//
//   peer SEED QUERIES STARRED < grid
//
// Prints a line for each pair of places drawn: both, and the shortest length. Where there is a path,
// the seconds and length of RRTConnect with simplification follow, and for the first STARRED of
// them the length that RRT* has after a second. It ends after QUERIES of those.

#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/SimpleSetup.h>
#include <ompl/geometric/planners/rrt/RRTConnect.h>
#include <ompl/geometric/planners/rrt/RRTstar.h>

#include <chrono>
#include <iomanip>
#include <iostream>
#include <random>

#include "shortest.h"

namespace ob = ompl::base;
namespace og = ompl::geometric;

Point place(const ob::State* state) {
  const double* values = state->as<ob::RealVectorStateSpace::StateType>()->values;
  return {values[0], values[1]};
}

struct Motions : ob::MotionValidator {
  const Field& field;
  Motions(const ob::SpaceInformationPtr& space, const Field& field) : MotionValidator(space), field(field) {}

  bool checkMotion(const ob::State* from, const ob::State* to) const override {
    return field.is_free(place(from), place(to));
  }

  // Neither planner asks how far a motion got.
  bool checkMotion(const ob::State*, const ob::State*, std::pair<ob::State*, double>&) const override {
    throw std::logic_error("a partial motion was asked for");
  }
};

// The seconds that solving and simplifying take, and the length; infinite if no path is found.
template <typename Planner>
std::pair<double, double> plan(const Field& field, Point start, Point goal, double limit) {
  auto plane = std::make_shared<ob::RealVectorStateSpace>();
  plane->addDimension(0, field.width);
  plane->addDimension(0, field.height);
  og::SimpleSetup setup(plane);
  const auto space = setup.getSpaceInformation();
  setup.setStateValidityChecker([&](const ob::State* at) { return field.is_free(place(at), place(at)); });
  space->setMotionValidator(std::make_shared<Motions>(space, field));
  ob::ScopedState<> from(plane), to(plane);
  from = std::vector{start.real(), start.imag()};
  to = std::vector{goal.real(), goal.imag()};
  setup.setStartAndGoalStates(from, to);
  setup.setPlanner(std::make_shared<Planner>(space));
  setup.setup();

  const auto began = std::chrono::steady_clock::now();
  const bool is_found = setup.solve(ob::timedPlannerTerminationCondition(limit)) == ob::PlannerStatus::EXACT_SOLUTION;
  if (is_found) setup.simplifySolution();
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
  return {taken.count(), is_found ? setup.getSolutionPath().length() : INFINITY};
}

int main(int count, char** arguments) {
  if (count != 4) return 2;
  const int seed = std::stoi(arguments[1]), queries = std::stoi(arguments[2]), starred = std::stoi(arguments[3]);
  ompl::msg::noOutputHandler();
  ompl::RNG::setSeed(seed + 1);
  const Field field(std::cin);
  const TangentGraph graph(field);
  std::mt19937 random(seed);
  const auto draw = [&] {
    std::uniform_real_distribution<double> x(0, field.width), y(0, field.height);
    for (int tries = 0; tries < 1000000; tries++)
      if (const Point at{x(random), y(random)}; field.is_free(at, at)) return at;
    std::exit(0);
  };
  std::cout << std::setprecision(17);
  for (int done = 0; done < queries; std::cout << '\n') {
    const Point start = draw(), goal = draw();
    const double shortest = graph.distance(start, goal);
    std::cout << start.real() << ' ' << start.imag() << ' ' << goal.real() << ' ' << goal.imag() << ' ' << shortest;
    if (std::isinf(shortest)) continue;
    const auto [seconds, found] = plan<og::RRTConnect>(field, start, goal, 2);
    std::cout << ' ' << seconds << ' ' << found;
    if (done++ < starred) std::cout << ' ' << plan<og::RRTstar>(field, start, goal, 1).second;
  }
}
