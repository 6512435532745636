package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.codec.model.Shape;
import io.coreraid.spatial.Places;
import io.coreraid.store.Point;
import io.coreraid.store.Store;
import io.coreraid.store.internal.attributes.AttributeChange;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.UserAttributes;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Fills a store with empty objects that have places, and measures as the textbook does. */
public final class Atlas {
  public static final double RADIUS = 6_371_008.8;

  /** An object. Its keywords have semicolons between. */
  public record Spot(String name, Point point, String kind, String keywords) {}

  private Atlas() {}

  public static Rig create(Path directory) throws IOException {
    return Rig.real(directory, new Shape(3, 2, 1), 1 << 20, 3);
  }

  public static Places open(Rig rig) throws IOException {
    return Places.in(Store.open(rig.engine.directory().path()), Rig.BUCKET);
  }

  public static void add(Rig rig, List<Spot> spots) throws IOException {
    rig.change(
        transaction -> {
          Put put = new Put(transaction, Rig.BUCKET);
          for (Spot spot : spots) {
            AttributeChange values =
                AttributeChange.parse(
                    List.of(
                        "location:point=" + spot.point,
                        "kind=" + spot.kind,
                        "keywords:text=" + spot.keywords),
                    List.of(),
                    List.of(),
                    List.of());
            put.add(
                spot.name,
                Content.of(new byte[0]),
                transaction.now(),
                ObjectEntry.NO_MODE,
                new Metadata("", Map.of(), new UserAttributes(values.set(), Set.of())));
          }
          put.commit();
          return true;
        });
  }

  /** So many metres east and north of where the equator meets the prime meridian. */
  public static Point plane(double east, double north) {
    return new Point(Math.toDegrees(north / RADIUS), Math.toDegrees(east / RADIUS));
  }

  /** Vincenty's formula for a sphere. */
  public static double meters(Point a, Point b) {
    double from = Math.toRadians(a.latitude());
    double to = Math.toRadians(b.latitude());
    double apart = Math.toRadians(b.longitude() - a.longitude());
    return RADIUS
        * Math.atan2(
            Math.hypot(
                Math.cos(to) * Math.sin(apart),
                Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(apart)),
            Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(apart));
  }

  /** Anywhere, or crowded at a pole, on the antimeridian, on a grid or on one line. */
  public static Point random(Random random, int region) {
    double a = random.nextDouble();
    double b = random.nextDouble();
    return switch (region % 6) {
      case 0 -> new Point(Math.toDegrees(Math.asin(2 * a - 1)), 360 * b - 180);
      case 1 -> new Point(Math.min(90, 90.002 - a / 50), 360 * b - 180);
      case 2 -> new Point(a / 50 - 17, Math.IEEEremainder(179.99 + b / 50, 360));
      case 3 -> new Point((int) (a * 9 - 4.5) / 1024.0, (int) (b * 9 - 4.5) / 1024.0);
      case 4 -> new Point(Math.max(-90, a / 10 - 90.01), 25);
      default -> new Point(60.16 + a / 50, 24.93 + b / 25);
    };
  }

  /** Ranks all the spots. Those with no distance cannot be reached. */
  public static List<Places.Match> rank(
      List<Spot> spots, ToDoubleFunction<Spot> distance, List<String> keywords, double worth) {
    List<Places.Match> all = new ArrayList<>();
    for (Spot spot : spots) {
      double meters = Math.rint(distance.applyAsDouble(spot) * 1e6) / 1e6;
      int matched =
          (int)
              keywords.stream()
                  .filter(List.of(spot.keywords.toLowerCase(Locale.ROOT).split(";"))::contains)
                  .count();
      if (Double.isFinite(meters) && (matched > 0 || keywords.isEmpty())) {
        all.add(new Places.Match(spot.name, spot.point, meters, matched, worth * matched - meters));
      }
    }
    all.sort(
        Comparator.comparingDouble((Places.Match match) -> -match.score())
            .thenComparingDouble(Places.Match::meters)
            .thenComparing(Places.Match::name));
    return all;
  }

  public static String keywords(Random random) {
    return Stream.of("Cafe", "vegan", "WIFI")
            .filter(word -> random.nextInt(3) == 0)
            .collect(Collectors.joining(";"))
        + (random.nextInt(150) == 0 ? ";rare" : "");
  }

  public static void assertSame(List<Places.Match> found, Stream<Places.Match> wanted) {
    assertThat(found)
        .usingRecursiveComparison()
        .withEqualsForType((a, b) -> Math.abs(a - b) < 1e-5, Double.class)
        .isEqualTo(wanted.toList());
  }
}
