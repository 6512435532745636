package io.coreraid.spatial;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.spatial.internal.near.NearQuery;
import io.coreraid.store.Point;
import io.coreraid.store.internal.catalog.Coordinates;
import io.coreraid.testing.Atlas;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RoadsTest {
  private static final String WAY =
      "<node id='1' lat='0' lon='0'/><node id='2' lat='0' lon='0.01'/><way id='1'><nd ref='1'/><nd"
          + " ref='2'/><tag k='name' v='Töölö &amp; co'/><tag k='highway' v='path'/></way>";

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Rig rig;
  private Places places;

  /** A straight road, in metres on the plane. */
  private record Road(double x0, double y0, double x1, double y1) {
    Point at(double share) {
      return Atlas.plane(x0 + share * (x1 - x0), y0 + share * (y1 - y0));
    }
  }

  @BeforeEach
  void create() throws IOException {
    rig = Atlas.create(directory);
    places = Atlas.open(rig);
  }

  private void putMap(List<Road> roads) throws IOException {
    Map<Point, Integer> ids = new LinkedHashMap<>();
    StringBuilder xml = new StringBuilder("<osm>");
    for (Road road : roads) {
      xml.append("<way>");
      Stream.of(road.at(0), road.at(1))
          .forEach(
              end ->
                  xml.append("<nd ref='" + ids.computeIfAbsent(end, key -> -ids.size()) + "'/>"));
      xml.append("<nd ref='99'/><tag k='highway' v='residential'/></way>\n");
    }
    ids.forEach(
        (point, id) ->
            xml.append(
                "<node id='"
                    + id
                    + "' lat='"
                    + point.latitude()
                    + "' lon='"
                    + point.longitude()
                    + "'/>\n"));
    rig.put("map", (xml + "</osm>").getBytes(UTF_8));
  }

  /**
   * Floyd and Warshall's distances between all points, each joined to its neighbours on its road.
   */
  private static Map<Point, Map<Point, Double>> distances(Map<Road, SortedSet<Double>> stops) {
    Map<Point, Map<Point, Double>> table = new HashMap<>();
    stops.forEach(
        (road, shares) -> {
          for (double from : shares) {
            for (double to : shares) {
              table
                  .computeIfAbsent(road.at(from), key -> new HashMap<>())
                  .put(road.at(to), Atlas.meters(road.at(from), road.at(to)));
            }
          }
        });
    table.forEach(
        (via, onward) ->
            table.values().stream()
                .filter(row -> row != onward && row.containsKey(via))
                .forEach(
                    row ->
                        onward.forEach(
                            (to, meters) -> row.merge(to, row.get(via) + meters, Math::min))));
    return table;
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3})
  void everyQueryEqualsABruteForceSearch(int seed) throws IOException {
    Random random = new Random(seed);
    List<Road> roads = new ArrayList<>();
    // Two towns that no road joins. A town has a main street, from which the others branch north.
    for (int column = 0; column < 12; column++) {
      double x = 700 * column + random.nextInt(2);
      double next = 700 * (column + 1);
      if (column != 6) {
        roads.add(new Road(700 * column, 0, next, 0));
      }
      for (int row = 0; row < 4; row++) {
        roads.add(new Road(700 * column, 640 * row, 700 * column, 640 * (row + 1)));
        if (column != 6 && x > 700 * column && random.nextBoolean()) {
          roads.add(new Road(700 * column, 640 * (row + 1), next, 640 * (row + 1)));
        }
      }
    }
    Map<Road, SortedSet<Double>> stops = new HashMap<>();
    roads.forEach(road -> stops.put(road, new TreeSet<>(List.of(0.0, 1.0))));
    List<Atlas.Spot> spots = new ArrayList<>();
    List<Road> arcs = roads.stream().filter(road -> road.x0 == road.x1 || road.y0 == 0).toList();
    for (int number = 0; number < 90; number++) {
      Road road = arcs.get(random.nextInt(number % 3 == 0 ? 3 : arcs.size()));
      double share = random.nextInt(9) / 8.0;
      stops.get(road).add(share);
      spots.add(new Atlas.Spot("p" + number, road.at(share), "k", Atlas.keywords(random)));
    }
    putMap(roads);
    Atlas.add(rig, spots);
    Map<Point, Map<Point, Double>> table = distances(stops);

    for (Atlas.Spot start : spots.subList(0, 25)) {
      ToDoubleFunction<Atlas.Spot> distance =
          spot -> table.get(start.point()).getOrDefault(spot.point(), Double.NaN);
      int count = 1 + random.nextInt(random.nextBoolean() ? 6 : 100);
      double range = random.nextInt(5000) + 0.3;
      List<String> words = List.of("cafe", "vegan");
      Atlas.assertSame(
          places.near(start.point()).roads("map").limit(count).find(),
          Atlas.rank(spots, distance, List.of(), 0).stream().limit(count));
      Atlas.assertSame(
          places.near(start.point()).roads("map").keywords(words, range).limit(count).find(),
          Atlas.rank(spots, distance, words, range).stream().limit(count));
      Atlas.assertSame(
          places.near(start.point()).roads("map").allKeywords(words).within(range).find(),
          Atlas.rank(spots, distance, words, 1000).stream()
              .filter(match -> match.matched() == 2 && match.meters() <= range));
    }
  }

  /** The hotels of Zhang's dissertation, each at its distance along one road. */
  @Test
  void theHotelsAreRankedAsInTheWorkedExample() throws IOException {
    List<Integer> distances = List.of(3, 8, 13, 10, 8, 15, 8);
    List<String> amenities = List.of("I;A;P", "P", "I;A;P", "P", "A", "I;A", "P");
    putMap(List.of(new Road(-5, 0, 9, 0), new Road(9, 0, 20, 0)));
    Atlas.add(
        rig,
        IntStream.range(0, 7)
            .mapToObj(
                at ->
                    new Atlas.Spot(
                        "H" + (at + 1),
                        Atlas.plane(distances.get(at), at),
                        "hotel",
                        amenities.get(at)))
            .toList());
    Supplier<Places.Near> near = () -> places.near(Atlas.plane(0, -2)).roads("map");
    List<String> wanted = List.of("I", "A");

    assertThat(
            near.get().keywords(List.of("I", "A", "P"), 0).find().stream()
                .sorted(Comparator.comparing(Places.Match::name)))
        .extracting(Places.Match::matched)
        .containsExactly(3, 1, 3, 1, 1, 2, 1);
    assertThat(near.get().keywords(wanted, 0.8 / 0.2).find())
        .extracting(match -> match.name() + " " + match.score() / 5)
        .containsExactly("H1 1.0", "H5 -0.8", "H3 -1.0", "H6 -1.4");
    assertThat(near.get().keywords(wanted, 1).limit(3).find())
        .extracting(match -> match.name() + " " + match.score() / 2)
        .containsExactly("H1 -0.5", "H5 -3.5", "H3 -5.5");
    assertThat(near.get().allKeywords(wanted).within(10).find())
        .extracting(Places.Match::name)
        .containsExactly("H1");
    assertThat(near.get().allKeywords(wanted).within(20).find())
        .extracting(Places.Match::name)
        .containsExactly("H1", "H3", "H6");
  }

  @Test
  void placesSnapPastAnIslandButNotFromOffTheMap() throws IOException {
    putMap(List.of(new Road(0, 0, 1000, 0), new Road(300, 50, 320, 50)));
    Atlas.add(
        rig,
        List.of(
            new Atlas.Spot("yard", Atlas.plane(310, 49), "k", ""),
            new Atlas.Spot("edge", Atlas.plane(20, 1990), "k", ""),
            new Atlas.Spot("far", Atlas.plane(10, 2010), "k", "")));

    assertThat(places.near(Atlas.plane(-30, 5)).roads("map").find())
        .extracting(match -> match.name() + " " + match.meters())
        .containsExactly("edge 20.0", "yard 310.0");
    assertThatThrownBy(() -> places.near(new Point(1, 1)).roads("map").find())
        .hasMessageContaining("no road within");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theGraphIsBuiltOnceForEachVersion(boolean encrypted) throws IOException {
    rig =
        new Rig(directory.resolve("other/store"), Rig.realWorld())
            .init(new Shape(3, 2, 1), 1 << 20, 3, encrypted);
    Atlas.add(rig, List.of(new Atlas.Spot("a", Atlas.plane(300, 400), "k", "")));
    rig.put("second", ("<osm>" + WAY + "</osm>").getBytes(UTF_8));
    putMap(List.of(new Road(0, 0, 300, 400)));
    assertThat(measure("map")).isEqualTo("500 read");
    assertThat(measure("map")).isEqualTo("500 cached");
    assertThat(measure("second")).isEqualTo("300 read");
    assertThat(measure("map")).as("from its file").isEqualTo("500 cached");

    try (Stream<Path> files = Files.list(rig.engine.directory().path().resolve("roads"))) {
      for (Path file : files.toList()) {
        byte[] bytes = Files.readAllBytes(file);
        assertThat(new String(bytes, ISO_8859_1).contains("\77\360\0\0\0\0\0\0"))
            .as("the first node, in the clear")
            .isNotEqualTo(encrypted);
        bytes[30]++;
        Files.write(file, bytes);
      }
    }
    assertThat(measure("second")).isEqualTo("300 read");
    putMap(List.of(new Road(0, 0, 300, 0), new Road(300, 0, 300, 400)));
    assertThat(measure("map")).isEqualTo("700 read");
  }

  private String measure(String map) throws IOException {
    NearQuery query =
        new NearQuery(
            Rig.BUCKET,
            new Coordinates(0, 0),
            null,
            null,
            null,
            null,
            null,
            null,
            null,
            false,
            map);
    return rig.query(
        snapshot ->
            Math.round(query.run(snapshot).objects().get(0).meters())
                + (snapshot.io().bytesRead() > 0 ? " read" : " cached"));
  }

  @Test
  void aMapWorksHoweverItWasSaved() throws IOException {
    Atlas.add(rig, List.of(new Atlas.Spot("a", Atlas.plane(300, 400), "k", "")));
    String xml = "<?xml version='1.0' encoding='%s'?>\r\n<osm>\r\n" + WAY + "</osm>";
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (GZIPOutputStream out = new GZIPOutputStream(packed)) {
      out.write(xml.formatted("UTF-8").getBytes(UTF_8));
    }
    for (byte[] file :
        List.of(
            packed.toByteArray(),
            ("\uFEFF" + xml.formatted("UTF-8")).getBytes(UTF_8),
            xml.formatted("UTF-16").getBytes(StandardCharsets.UTF_16),
            xml.formatted("ISO-8859-1").getBytes(ISO_8859_1))) {
      rig.put("map", file);
      assertThat(measure("map")).isEqualTo("300 read");
    }
  }

  @Test
  void aBadMapIsRefusedWithItsCause() throws IOException {
    Path outside = Files.writeString(directory.resolve("outside"), WAY);
    Map<String, String> causes =
        Map.of(
            "<!DOCTYPE osm [<!ENTITY x SYSTEM '" + outside.toUri() + "'>]><osm>&x;</osm>",
            "DOCTYPE",
            "<osm>" + WAY,
            "not OpenStreetMap XML; line 1",
            "",
            "not OpenStreetMap XML",
            "\0\0\0\r\n\tOSMHeader",
            "osmium cat",
            "<osm>" + WAY.replace("0.01", "NaN") + "</osm>",
            "bad id, latitude or longitude",
            "<osm>" + WAY.replace("path", "proposed") + "</osm>",
            "no way with a highway tag",
            "<osm note='" + "x".repeat(2 << 20) + "'/>",
            "longer than 1 MiB",
            "<osm>" + "<a>".repeat(99),
            "depth");
    for (Map.Entry<String, String> bad : causes.entrySet()) {
      rig.put("map", bad.getKey().getBytes(UTF_8));
      assertThatThrownBy(() -> measure("map"))
          .isInstanceOf(StoreException.Invalid.class)
          .hasMessageContainingAll("'map'", bad.getValue());
    }
  }
}
