package io.coreraid.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AttributesTest {
  private static final String B = Rig.BUCKET;
  private static final Instant DAY = Instant.parse("2026-03-01T00:00:00Z");

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final Random random = new Random(1);
  private Rig rig;
  private Store store;
  private Attributes attributes;

  /** A query, and the same as plain Java. */
  private record Question(String text, Predicate<Map<String, Object>> truth) {}

  @BeforeEach
  void create() throws IOException {
    rig = Rig.real(directory, new Shape(5, 3, 2), 8192, 5);
    store = Store.open(directory.resolve("store"));
    attributes = store.attributes(B);
  }

  private Object randomValue(String key) {
    return switch (key) {
      // Some of these are too close for a double to tell apart.
      case "n" ->
          random.nextInt(4) == 0
              ? (Object) BigDecimal.valueOf(random.nextInt(200) - 100, 1)
              : (Object) (random.nextInt(20) - 10 + (random.nextInt(4) == 0 ? 1L << 60 : 0));
      case "size" -> (long) random.nextInt(30);
      case "s" ->
          (random.nextBoolean() ? "" : "p".repeat(70))
              + List.of("", "a", "it's", "ab", "é", "\uFFFF", "😀", "%").get(random.nextInt(8));
      case "t" -> DAY.plusMillis(500L * (random.nextInt(40) - 20));
      default -> Noise.bytes(random.nextInt(6), random.nextInt(3));
    };
  }

  private static String literal(Object value) {
    return value instanceof byte[] bytes
        ? "x'" + HexFormat.of().formatHex(bytes) + "'"
        : value instanceof String text ? "'" + text.replace("'", "''") + "'" : value.toString();
  }

  private static int compare(Object a, Object b) {
    if (a instanceof Number) {
      return new BigDecimal(a.toString()).compareTo(new BigDecimal(b.toString()));
    }
    if (a instanceof String text) {
      return Arrays.compare(text.codePoints().toArray(), ((String) b).codePoints().toArray());
    }
    return a instanceof Instant time
        ? time.compareTo((Instant) b)
        : Arrays.compareUnsigned((byte[]) a, (byte[]) b);
  }

  private Question question(int depth) {
    if (depth > 0 && random.nextInt(4) > 0) {
      Question a = question(depth - 1);
      Question b = question(depth - 1);
      return random.nextBoolean()
          ? new Question(a.text + " AND " + b.text, a.truth.and(b.truth))
          : new Question("(" + a.text + " or " + b.text + ")", a.truth.or(b.truth));
    }
    String key = List.of("n", "n", "size", "s", "t", "b").get(random.nextInt(6));
    Object value = randomValue(key);
    Object high = randomValue(key);
    int choice = random.nextInt(7);
    IntPredicate order =
        List.<IntPredicate>of(
                o -> o == 0,
                o -> o != 0,
                o -> o < 0,
                o -> o <= 0,
                o -> o > 0,
                o -> o >= 0,
                o -> o >= 0)
            .get(choice);
    return new Question(
        key
            + " "
            + List.of("=", "!=", "<", "<=", ">", ">=", "between").get(choice)
            + " "
            + literal(value)
            + (choice == 6 ? " and " + literal(high) : ""),
        object ->
            object.containsKey(key)
                && order.test(compare(object.get(key), value))
                && (choice < 6 || compare(object.get(key), high) <= 0));
  }

  private List<String> findAll(String where, String collection, int page) throws IOException {
    List<String> names = new ArrayList<>();
    for (List<ObjectInfo> found;
        !(found =
                attributes.find(
                    where, collection, names.isEmpty() ? "" : names.get(names.size() - 1), page))
            .isEmpty(); ) {
      found.forEach(object -> names.add(object.name()));
    }
    return names;
  }

  private SortedMap<String, Map<String, Object>> populate() throws IOException {
    Map<String, byte[]> contents = new HashMap<>();
    IntStream.range(0, 3000).forEach(i -> contents.put("o" + i, new byte[random.nextInt(30)]));
    rig.putAll(contents);
    SortedMap<String, Map<String, Object>> model = new TreeMap<>();
    contents.forEach(
        (name, bytes) -> model.put(name, new HashMap<>(Map.of("size", (long) bytes.length))));
    for (int round = 0; round < 120; round++) {
      List<String> names = random.ints(150, 0, 3000).mapToObj(i -> "o" + i).toList();
      String key = List.of("n", "s", "t", "b").get(round % 4);
      Object value = randomValue(key);
      attributes.addTo("c" + round, names);
      attributes.setOnMembers("c" + round, Map.of(key, value));
      for (String name : names) {
        model.get(name).putAll(Map.of(key, value, "c" + round, true));
      }
    }
    return model;
  }

  @Test
  @Tag("slow")
  void queriesEqualABruteForceFilterThroughChangesAndRecovery() throws IOException {
    SortedMap<String, Map<String, Object>> model = populate();
    int matches = 0;
    for (int round = 0; round < 150; round++) {
      String name = List.copyOf(model.keySet()).get(random.nextInt(model.size()));
      switch (round % 10) {
        case 0 -> {
          store.remove(B, name);
          model.remove(name);
        }
        case 1 -> {
          store.move(B, name, "moved" + round);
          model.put("moved" + round, model.remove(name));
        }
        case 2 -> {
          store.truncate(B, name, 7);
          model.get(name).put("size", 7L);
        }
        case 3 -> {
          attributes.remove(name, "n");
          model.get(name).remove("n");
        }
        case 4 -> {
          rig.put(name, new byte[3]);
          model.put(name, new HashMap<>(Map.of("size", 3L)));
        }
        default -> {
          if (round == 75) {
            rig.loseCatalogAndRecover(5);
          }
        }
      }
      Question question = question(3);
      String collection = round % 4 == 0 ? "c" + random.nextInt(120) : null;
      List<String> expected =
          model.keySet().stream()
              .filter(
                  each ->
                      question.truth.test(model.get(each))
                          && (collection == null || model.get(each).containsKey(collection)))
              .toList();
      assertThat(findAll(question.text, collection, 200 + random.nextInt(800)))
          .as(question.text)
          .isEqualTo(expected);
      matches += expected.isEmpty() ? 0 : 1;
    }
    assertThat(matches).isGreaterThan(75);
    assertThat(rig.scrub().health()).isEqualTo(Health.HEALTHY);
  }

  @Test
  void valuesKeepTheirTypesAndAChangeToManyIsWholeOrAbsent() throws IOException {
    rig.putAll(Map.of("a", new byte[1], "b", new byte[1]));
    Map<String, Object> given =
        Map.of(
            "i", -5L, "d", new BigDecimal("1.10"), "s", "0042", "t", DAY, "x", new byte[] {0, -1});
    attributes.set("a", given);
    store.append(B, "a", new ByteArrayInputStream(new byte[2]));
    assertThat(attributes.get("a"))
        .containsAllEntriesOf(given)
        .containsEntry("size", 3L)
        .containsKeys("created", "modified");
    attributes.set(
        "b", IntStream.range(0, 256).boxed().collect(Collectors.toMap(i -> "k" + i, i -> i)));
    attributes.addTo("both", List.of("a", "b"));
    assertThatThrownBy(() -> attributes.setOnMembers("both", Map.of("more", 1)))
        .hasMessageContaining("'b' can have at most 256");
    assertThat(findAll("more = 1", null, 10)).isEmpty();
    assertThatThrownBy(() -> attributes.addTo("both", List.of("a", "absent")))
        .isInstanceOf(StoreException.NotFound.class);
    assertThatThrownBy(() -> attributes.set("a", Map.of("size", 1)))
        .hasMessageContaining("kept by the store");
    assertThat(attributes.collections()).isEqualTo(Map.of("both", 2L));
    assertThat(
            findAll(
                "s = '''; DROP TABLE terms;--' or size < 1KiB and modified > '2020-01-01'",
                "both",
                1))
        .containsExactly("a", "b");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "a = 1 and | 10 | an attribute's name",
        "a ~ 1 | 3 | or 'between'",
        "site = north | 8 | single quotes",
        "a = 'open | 5 | single quotes",
        "(a = 1 | 7 | ')'",
        "a = 1 b = 2 | 7 | or the end",
        "a between 1 and 'x' | 17 | other bound",
        "size > '1' | 8 | a number",
        "t < 2026-13-01 | 5 | not a time",
        "a = x'0' | 5 | hex",
        "a = 1e999 | 5 | not a number"
      })
  void aSyntaxErrorPointsAtItsPlace(String query, int place, String cause) {
    assertThatThrownBy(() -> findAll(query, null, 1))
        .isInstanceOf(StoreException.Invalid.class)
        .hasMessageContainingAll("at character " + place + " ", cause);
  }

  @Test
  void queriesAreLimited() {
    assertThatThrownBy(() -> findAll("(".repeat(17) + "a=1" + ")".repeat(17), null, 1))
        .hasMessageContaining("16 deep");
    assertThatThrownBy(() -> findAll("a=1 or ".repeat(64) + "a=1", null, 1))
        .hasMessageContaining("64 comparisons");
    assertThatThrownBy(() -> findAll("a='" + "x".repeat(3000) + "'", null, 1))
        .hasMessageContaining("2048 bytes");
  }

  @Test
  void anIndexThatHasLostATermIsFoundByScrubAndMadeAgainByRecover() throws Exception {
    rig.put("a", new byte[1]);
    try (var sql = DriverManager.getConnection("jdbc:sqlite:" + rig.engine.directory().catalog())) {
      sql.createStatement().execute("DELETE FROM postings WHERE instr(term, CAST('size' AS BLOB))");
    }
    assertThat(findAll("size = 1", null, 1)).as("the index is what answers").isEmpty();
    assertThatThrownBy(rig::scrub).hasMessageContaining("coreraid recover");
    assertThat(Recover.run(rig.engine, List.of(), false).rebuilt()).isTrue();
    assertThat(findAll("size = 1", null, 1)).containsExactly("a");
  }
}
