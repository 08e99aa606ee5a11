// The clearance test: a disc keeps its radius from every blocked cell, exactly, along a whole
// segment. Lengths are in cells. A distance field makes it quick, so that it holds no planner back.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <istream>
#include <string>
#include <vector>

using Point = std::complex<double>;

inline double dot(Point a, Point b) { return a.real() * b.real() + a.imag() * b.imag(); }
inline double length(Point a) { return std::sqrt(dot(a, a)); }

class Field {
 public:
  int width, height;
  double radius;

  // Reads the width, the height and the radius, then a row of 0s and 1s for each y.
  explicit Field(std::istream& input) {
    input >> width >> height >> radius;
    rows.resize(height);
    for (auto& row : rows) input >> row;
    const int reach = radius + 24;
    least.assign(width * height, reach - 1);
    each_near_edge(reach, [&](int cell, Point, double gap) { least[cell] = std::min<float>(least[cell], gap); });
    near.resize(width * height);
    each_near_edge(radius + 3, [&](int cell, Point corner, double gap) {
      if (gap < radius + 1 && least[cell] > radius - 1.5) near[cell].push_back(corner);
    });
  }

  bool is_blocked(int x, int y) const {
    return x < 0 || y < 0 || x >= width || y >= height || rows[y][x] == '1';
  }

  bool is_free(Point a, Point b) const {
    const double total = length(b - a);
    const Point way = total > 0 ? (b - a) / total : Point();
    for (double done = 0;;) {
      const Point at = a + way * done;
      const int x = std::floor(at.real()), y = std::floor(at.imag()), cell = y * width + x;
      if (is_blocked(x, y) || least[cell] <= radius - 1.5) return false;
      const double step = std::max(1.0, least[cell] - radius);
      for (Point corner : near[cell])
        if (touches(at, a + way * std::min(total, done + 1), corner)) return false;
      if ((done += step) >= total) return true;
    }
  }

 private:
  std::vector<std::string> rows;
  // For each cell, its distance to the nearest blocked one; and if that is near the radius, the
  // blocked cells that a step from it could touch.
  std::vector<float> least;
  std::vector<std::vector<Point>> near;

  template <typename Visit>
  void each_near_edge(int reach, Visit visit) const {
    for (int y = -1; y <= height; y++)
      for (int x = -1; x <= width; x++) {
        if (!is_blocked(x, y) || (is_blocked(x - 1, y) && is_blocked(x + 1, y) && is_blocked(x, y - 1) && is_blocked(x, y + 1)))
          continue;
        for (int v = std::max(0, y - reach); v <= std::min(height - 1, y + reach); v++)
          for (int u = std::max(0, x - reach); u <= std::min(width - 1, x + reach); u++)
            visit(v * width + u, Point(x, y), length(Point(std::max(0, std::abs(u - x) - 1), std::max(0, std::abs(v - y) - 1))));
      }
  }

  // The segment is shorter than the radius, so it cannot cross the cell with both ends clear of it.
  bool touches(Point a, Point b, Point corner) const {
    for (Point end : {a - corner, b - corner})
      if (length(end - Point(std::clamp(end.real(), 0.0, 1.0), std::clamp(end.imag(), 0.0, 1.0))) < radius) return true;
    for (Point offset : {Point(0, 0), Point(1, 0), Point(0, 1), Point(1, 1)}) {
      const double share = std::clamp(dot(corner + offset - a, b - a) / std::max(dot(b - a, b - a), 1e-18), 0.0, 1.0);
      if (length(a + (b - a) * share - corner - offset) < radius) return true;
    }
    return false;
  }
};
