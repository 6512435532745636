package io.coreraid.spatial.internal.locate;

import io.coreraid.spatial.internal.geo.Distances;
import io.coreraid.spatial.internal.geo.Vector3;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Finds the place with the least weighted sum of distances to the nearest site of each type.
 *
 * <p>The answer is the Fermat-Weber point of a group of sites whose Voronoi regions overlap. The
 * overlap is found by boxes, and only where it matters: a cell keeps the sites whose regions may
 * reach into it, and is split until they make few groups. A cell in which no place can beat the
 * best so far is dropped. No diagram is built, so collinear and cocircular sites need no care.
 */
public final class OptimalLocation {
  /** The cost is within this share of the least, plus {@link #SLACK} for each unit of weight. */
  private static final double TOLERANCE = 1e-6;

  private static final double SLACK = 0.001 / Distances.EARTH_RADIUS;
  private static final int LEAF_GROUPS = 8;
  private static final int MAX_REMEMBERED = 100_000;

  /** Work is counted in sites compared. An angle costs about so many. */
  private static final int ANGLE_WORK = 16;

  /** Is told how far the search has come, and may stop it by throwing. */
  public interface Monitor {
    void update(double shareDone, long work) throws IOException;
  }

  /** A cell, with the sites of each type that may be nearest somewhere in it. */
  private record Region(CubeCell cell, List<List<Vector3>> sites, double centerCost, double bound) {
    double size() {
      return sites.stream().mapToDouble(List::size).sum();
    }

    double groups() {
      return sites.stream().mapToDouble(List::size).reduce(1, (a, b) -> a * b);
    }
  }

  private final List<Double> weights;
  private final double totalWeight;
  private final Monitor monitor;
  private final Map<List<Vector3>, Double> bounds = new HashMap<>();
  private Vector3 best = Vector3.ZERO;
  private double bestCost = Double.MAX_VALUE;
  private double shareDone;
  private long work;

  private OptimalLocation(List<Double> weights, Monitor monitor) {
    this.weights = weights;
    this.monitor = monitor;
    totalWeight = weights.stream().mapToDouble(weight -> weight).sum();
  }

  /** Each type needs a site and a positive weight. The same input gives the same answer. */
  public static Vector3 find(List<List<Vector3>> types, List<Double> weights, Monitor monitor)
      throws IOException {
    OptimalLocation search = new OptimalLocation(weights, monitor);
    search.visit(
        CubeCell.faces(),
        types.stream().map(sites -> sites.stream().distinct().toList()).toList(),
        1);
    return search.best;
  }

  /** Visits the most promising cells first. They make up {@code share} of the search. */
  private void visit(List<CubeCell> cells, List<List<Vector3>> sites, double share)
      throws IOException {
    List<Region> regions = new ArrayList<>();
    cells.forEach(cell -> regions.add(narrow(cell, sites)));
    regions.sort(Comparator.comparingDouble(Region::centerCost));
    double total = regions.stream().mapToDouble(Region::size).sum();
    for (Region region : regions) {
      double part = share * region.size() / total;
      if (region.bound >= toBeat() || (region.groups() <= LEAF_GROUPS && settle(region))) {
        shareDone += part;
        monitor.update(shareDone, work);
      } else {
        visit(region.cell.quarters(), region.sites, part);
      }
    }
  }

  private Region narrow(CubeCell cell, List<List<Vector3>> sites) {
    Vector3 center = cell.center();
    double radius = cell.radius();
    List<List<Vector3>> kept = new ArrayList<>();
    List<Vector3> group = new ArrayList<>();
    double cost = 0;
    double bound = 0;
    for (List<Vector3> type : sites) {
      Vector3 nearest = nearest(center, type);
      List<Vector3> rivals = new ArrayList<>();
      for (Vector3 site : type) {
        if (!cell.isAllNearer(nearest, site)) {
          rivals.add(site);
        }
      }
      double angle = center.angleTo(nearest);
      cost += weights.get(group.size()) * angle;
      bound += weights.get(group.size()) * Math.max(0, angle - radius);
      work += type.size() + 2 * ANGLE_WORK;
      kept.add(rivals);
      group.add(nearest);
    }
    if (cost < bestCost) {
      offer(center, cost);
      solve(group);
    }
    return new Region(cell, kept, cost, bound);
  }

  /** Solves the groups of a region. Returns false if one of them may still beat the best there. */
  private boolean settle(Region region) {
    for (int number = 0; number < region.groups(); number++) {
      List<Vector3> group = new ArrayList<>();
      int rest = number;
      for (List<Vector3> type : region.sites) {
        group.add(type.get(rest % type.size()));
        rest /= type.size();
      }
      work += 4L * ANGLE_WORK * group.size();
      if (new FermatWeber(group, weights).boundNear(region.cell.center(), region.cell.radius())
              < toBeat()
          && solve(group) < toBeat()) {
        return false;
      }
    }
    return true;
  }

  /** Offers the group's best place, and returns a cost that the group cannot beat. */
  private double solve(List<Vector3> group) {
    Double known = bounds.get(group);
    if (known != null) {
      return known;
    }
    FermatWeber.Solution solution = new FermatWeber(group, weights).solve(bestCost);
    work += (long) ANGLE_WORK * group.size() * (group.size() + 8 * solution.steps());
    offer(solution.place(), solution.cost());
    if (bounds.size() == MAX_REMEMBERED) {
      bounds.clear();
    }
    bounds.put(group, solution.bound());
    return solution.bound();
  }

  private void offer(Vector3 place, double cost) {
    if (cost < bestCost) {
      best = place;
      bestCost = cost;
    }
  }

  private double toBeat() {
    return bestCost * (1 - TOLERANCE) - SLACK * totalWeight;
  }

  private static Vector3 nearest(Vector3 place, List<Vector3> sites) {
    Vector3 nearest = sites.get(0);
    double least = Double.POSITIVE_INFINITY;
    for (Vector3 site : sites) {
      double squared = place.chordSquared(site);
      if (squared < least) {
        nearest = site;
        least = squared;
      }
    }
    return nearest;
  }
}
