package io.coreraid.spatial.internal.locate;

import io.coreraid.spatial.internal.geo.Vector3;
import java.util.ArrayList;
import java.util.List;

/**
 * Finds the place with the least weighted sum of great-circle angles to a group of sites.
 *
 * <p>It starts from the cheapest site, which is often the answer, and only ever descends. So it
 * never meets the sites at which Weiszfeld's step sticks. Each step is the better of Weiszfeld's,
 * which always descends, and Newton's, which ends quickly.
 */
public record FermatWeber(List<Vector3> sites, List<Double> weights) {
  private static final int MAX_STEPS = 100;
  private static final int MAX_HALVINGS = 10;

  /** Places within this angle are one place. It is about a micrometre on the ground. */
  private static final double SAME = 1e-13;

  /**
   * The best place that was found, after so many steps.
   *
   * @param bound no place at all costs less than this
   */
  public record Solution(Vector3 place, double cost, double bound, int steps) {}

  /** A site as seen from a place: its direction, as a unit vector, and its angle. */
  private record Bearing(Vector3 direction, double angle, double weight) {}

  /** The sites as seen from a place, and the steepest descent from there. */
  private record View(List<Bearing> bearings, Vector3 descent) {}

  public double costAt(Vector3 place) {
    double cost = 0;
    for (int site = 0; site < sites.size(); site++) {
      cost += weights.get(site) * place.angleTo(sites.get(site));
    }
    return cost;
  }

  /** Gives up as soon as the bound shows that no place costs less than {@code toBeat}. */
  public Solution solve(double toBeat) {
    Vector3 place = cheapest(sites);
    double cost = costAt(place);
    boolean convex =
        sites.stream().allMatch(site -> sites.stream().allMatch(other -> site.dot(other) > 0));
    double bound = 0;
    int steps = 1;
    for (; steps < MAX_STEPS; steps++) {
      View view = viewFrom(place);
      if (convex) {
        // The cost lies above its tangent plane, and is least within the hull of the sites.
        bound =
            Math.max(
                bound,
                cost
                    - view.bearings.stream()
                        .mapToDouble(each -> each.angle * each.direction.dot(view.descent))
                        .max()
                        .orElse(0));
      }
      Vector3 next = bound >= toBeat || view.descent.length() == 0 ? place : step(place, view);
      double nextCost = costAt(next);
      if (!(nextCost < cost)) {
        break;
      }
      place = next;
      cost = nextCost;
    }
    return new Solution(place, cost, bound, steps);
  }

  /**
   * No place within an angle of {@code center} costs less than this, however far apart the sites
   * are.
   */
  double boundNear(Vector3 center, double radius) {
    View view = viewFrom(center);
    double bound = costAt(center) - view.descent.length() * radius;
    for (Bearing bearing : view.bearings) {
      // Past a quarter circle an angle is concave, and its curvature is the cotangent.
      double far = bearing.angle + radius;
      double bend = far >= Math.PI ? 2 : Math.min(2, Math.max(0, -radius / Math.tan(far) / 2));
      bound -= bearing.weight * bend * radius;
    }
    return bound;
  }

  private View viewFrom(Vector3 place) {
    List<Bearing> bearings = new ArrayList<>();
    Vector3 pull = Vector3.ZERO;
    double hold = 0;
    for (int site = 0; site < sites.size(); site++) {
      double angle = place.angleTo(sites.get(site));
      if (angle < SAME) {
        hold += weights.get(site);
      } else {
        Vector3 direction =
            angle > Math.PI - SAME ? Vector3.ZERO : place.toward(sites.get(site)).unit();
        bearings.add(new Bearing(direction, angle, weights.get(site)));
        pull = pull.plus(direction.times(weights.get(site)));
      }
    }
    // A site at the place holds it there, unless the others pull with more than its weight.
    return new View(
        bearings, pull.length() <= hold ? Vector3.ZERO : pull.times(1 - hold / pull.length()));
  }

  private Vector3 step(Vector3 place, View view) {
    double slope = view.descent.length();
    Vector3 ahead = view.descent.unit();
    Vector3 aside = place.cross(ahead);
    double stiffness = 0;
    double aheadAhead = 0;
    double aheadAside = 0;
    double asideAside = 0;
    for (Bearing bearing : view.bearings) {
      double along = bearing.direction.dot(ahead);
      double across = bearing.direction.dot(aside);
      double curvature = bearing.weight / Math.tan(bearing.angle);
      stiffness += bearing.weight / bearing.angle;
      aheadAhead += curvature * across * across;
      aheadAside -= curvature * along * across;
      asideAside += curvature * along * along;
    }
    Vector3 weiszfeld = place.movedBy(view.descent.times(1 / stiffness));
    double determinant = aheadAhead * asideAside - aheadAside * aheadAside;
    if (determinant > 0) {
      Vector3 newton =
          ahead.times(asideAside).minus(aside.times(aheadAside)).times(slope / determinant);
      double toBeat = costAt(weiszfeld);
      for (int halvings = 0; halvings < MAX_HALVINGS; halvings++) {
        Vector3 tried = place.movedBy(newton.times(Math.scalb(1.0, -halvings)));
        if (costAt(tried) < toBeat) {
          return tried;
        }
      }
    }
    return weiszfeld;
  }

  private Vector3 cheapest(List<Vector3> places) {
    Vector3 best = places.get(0);
    double least = Double.POSITIVE_INFINITY;
    for (Vector3 place : places) {
      double cost = costAt(place);
      if (cost < least) {
        best = place;
        least = cost;
      }
    }
    return best;
  }
}
