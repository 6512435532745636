package io.coreraid.spatial;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.store.Attributes;
import io.coreraid.store.Point;
import io.coreraid.store.Store;
import io.coreraid.testing.Atlas;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NearTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  @Test
  void everyQueryEqualsABruteForceSearch() throws IOException {
    Random random = new Random(1);
    Rig rig = Atlas.create(directory);
    List<Atlas.Spot> spots = new ArrayList<>();
    for (int number = 0; number < 3000; number++) {
      Point point = number % 20 == 0 ? new Point(0, 0) : Atlas.random(random, random.nextInt(6));
      spots.add(
          new Atlas.Spot(
              "p" + random.nextInt(1000) + "-" + number,
              point,
              "k" + random.nextInt(number % 2 == 0 ? 2 : 100),
              Atlas.keywords(random)));
    }
    Atlas.add(rig, spots);
    Places places = Atlas.open(rig);
    for (int round = 0; round < 60; round++) {
      Point origin =
          round < 3
              ? List.of(new Point(90, 0), new Point(-17, -180), new Point(0, 0)).get(round)
              : Atlas.random(random, round);
      int count = 1 + random.nextInt(round % 4 == 0 ? 200 : 12);
      double range = Math.pow(10, 2 + 4 * random.nextDouble());
      String kind = "k" + random.nextInt(round % 5 == 0 ? 2 : 102);
      List<String> words =
          round % 7 == 0
              ? List.of("rare")
              : List.of("cafe", "vegan", "wifi").subList(0, 1 + random.nextInt(3));
      ToDoubleFunction<Atlas.Spot> distance = spot -> Atlas.meters(origin, spot.point());
      List<Places.Match> byDistance = Atlas.rank(spots, distance, List.of(), 0);

      Atlas.assertSame(places.near(origin).limit(count).find(), byDistance.stream().limit(count));
      Atlas.assertSame(
          places.near(origin).within(range).find(),
          byDistance.stream().filter(match -> match.meters() <= range));
      Atlas.assertSame(
          places.near(origin).where("kind = '" + kind + "'").limit(count).find(),
          Atlas.rank(
                  spots.stream().filter(spot -> spot.kind().equals(kind)).toList(),
                  distance,
                  List.of(),
                  0)
              .stream()
              .limit(count));
      Atlas.assertSame(
          places.near(origin).keywords(words, Math.rint(range)).limit(count).find(),
          Atlas.rank(spots, distance, words, Math.rint(range)).stream().limit(count));
      Atlas.assertSame(
          places.near(origin).allKeywords(words).within(range).find(),
          Atlas.rank(spots, distance, words, 1000).stream()
              .filter(match -> match.matched() == words.size() && match.meters() <= range));
    }
  }

  @Test
  void theIndexFollowsChangesAndComesBackFromTheJournal() throws IOException {
    Rig rig = Atlas.create(directory);
    Point home = new Point(-33.9, 18.4);
    Atlas.add(
        rig,
        Stream.of("a", "b", "c", "d").map(name -> new Atlas.Spot(name, home, "k", "")).toList());
    Attributes attributes = Store.open(rig.engine.directory().path()).attributes(Rig.BUCKET);
    attributes.set("a", Map.of("location", new Point(-33.8, 18.4), "origin", new Point(1e-9, 180)));
    attributes.set("d", Map.of("location", "elsewhere"));
    rig.move("b", "e");
    rig.remove("c");
    rig.loseCatalogAndRecover(3);

    assertThat(Atlas.open(rig).near(home).find())
        .extracting(Places.Match::name)
        .containsExactly("e", "a");
    assertThat(Atlas.open(rig).by("Origin").near(new Point(0, -180)).within(1).find()).hasSize(1);
    assertThat(attributes.get("a")).containsEntry("origin", new Point(1e-9, 180));
  }
}
