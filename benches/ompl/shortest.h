// The shortest path, by Dijkstra's algorithm on the whole tangent graph. The circle round each
// corner is a polygon of 64 sides that holds it, so a length is at most 0.1% too long.
#pragma once

#include <limits>
#include <queue>

#include "field.h"

class TangentGraph {
 public:
  explicit TangentGraph(const Field& field) : field(field) {
    std::vector<std::vector<int>> by_slope(SIDES / 2);
    for (int y = 0; y <= field.height; y++)
      for (int x = 0; x <= field.width; x++) {
        // Cell k lies opposite quadrant k.
        const bool cells[] = {field.is_blocked(x - 1, y - 1), field.is_blocked(x, y - 1), field.is_blocked(x, y), field.is_blocked(x - 1, y)};
        if (std::count(cells, cells + 4, true) != 1) continue;
        const int first = (std::find(cells, cells + 4, true) - cells) * SIDES / 4;
        for (int side = first; side < first + SIDES / 4; side++) {
          const Point normal = std::polar(1.0, (side + 0.5) * STEP);
          const Point at = Point(x, y) + normal * (field.radius + 1e-6) / std::cos(STEP / 2);
          if (!field.is_free(at, at)) continue;
          vertices.push_back({at, normal, {}});
          const int added = vertices.size() - 1;
          // A line that is tangent to two vertices has the same slope at both, or the next.
          for (int shift : {-1, 0, 1})
            for (int other : by_slope[(side + shift + SIDES) % (SIDES / 2)]) join(added, other);
          by_slope[side % (SIDES / 2)].push_back(added);
        }
      }
  }

  // Infinity where there is no path.
  double distance(Point start, Point goal) const {
    double best = field.is_free(start, goal) ? length(goal - start) : INFINITY;
    std::vector<bool> is_done(vertices.size());
    std::priority_queue<std::pair<double, int>> open;
    for (size_t index = 0; index < vertices.size(); index++)
      if (field.is_free(start, vertices[index].at)) open.emplace(-length(vertices[index].at - start), index);
    while (!open.empty() && -open.top().first < best) {
      const auto [negated, index] = open.top();
      open.pop();
      if (is_done[index]) continue;
      is_done[index] = true;
      const Point at = vertices[index].at;
      if (field.is_free(at, goal)) best = std::min(best, length(goal - at) - negated);
      for (int next : vertices[index].edges)
        if (!is_done[next]) open.emplace(negated - length(vertices[next].at - at), next);
    }
    return best;
  }

 private:
  static constexpr int SIDES = 64;
  static constexpr double STEP = 2 * M_PI / SIDES;

  struct Vertex {
    Point at, normal;
    std::vector<int> edges;
  };

  const Field& field;
  std::vector<Vertex> vertices;

  void join(int a, int b) {
    const Point way = vertices[b].at - vertices[a].at;
    const double slant = std::max(std::abs(dot(way, vertices[a].normal)), std::abs(dot(way, vertices[b].normal)));
    if (slant * slant > std::pow(std::sin(STEP), 2) * dot(way, way) || !field.is_free(vertices[a].at, vertices[b].at)) return;
    vertices[a].edges.push_back(b);
    vertices[b].edges.push_back(a);
  }
};
