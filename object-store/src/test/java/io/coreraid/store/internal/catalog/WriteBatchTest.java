package io.coreraid.store.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.group.Group;
import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WriteBatchTest {
  @TempDir Path directory;

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }

  private static String key(Random random) {
    return random
        .ints(1 + random.nextInt(3), 'a', 'e')
        .mapToObj(Character::toString)
        .collect(Collectors.joining());
  }

  private static void commit(WriteBatch batch, Index index) throws IOException {
    index.apply(index.head(), Entry.Source.of(batch.changes()), () -> true);
    batch.clear();
  }

  private Database newDatabase() throws IOException {
    Database.create(directory.resolve("catalog.db"));
    Database database = Database.open(directory.resolve("catalog.db"));
    new Index(database)
        .replace(
            new Head(1, 1, false, List.of()),
            Entry.Source.of(
                Catalog.initial(new Settings(1, new Shape(3, 2, 1), 4096, 0), List.of())));
    return database;
  }

  @Test
  void scansEqualASortedMapWhateverIsCommitted() throws IOException {
    Random random = new Random(1);
    NavigableMap<String, String> model = new TreeMap<>();
    try (Database database = newDatabase()) {
      Index index = new Index(database);
      WriteBatch batch = new WriteBatch(index, null);
      for (int step = 0; step < 3000; step++) {
        String key = key(random);
        if (random.nextInt(40) == 0) {
          commit(batch, index);
        } else if (random.nextBoolean()) {
          batch.remove(bytes(key));
          model.remove(key);
        } else {
          batch.put(bytes(key), bytes("" + step));
          model.put(key, "" + step);
        }
        String prefix = key(random).substring(0, 1);
        String start = key(random);
        long limit = random.nextBoolean() ? Long.MAX_VALUE : random.nextInt(6);
        List<String> found = new ArrayList<>();
        batch.scan(
            bytes(prefix),
            bytes(start),
            limit,
            entry ->
                found.add(new String(entry.key(), UTF_8) + "=" + new String(entry.value(), UTF_8)));
        assertThat(found)
            .as("step %d", step)
            .isEqualTo(
                model.tailMap(start).entrySet().stream()
                    .filter(entry -> entry.getKey().startsWith(prefix))
                    .limit(limit)
                    .map(Object::toString)
                    .toList());
      }
    }
  }

  @Test
  void aScanThatCommitsAsItGoesGivesEachEntryOnce() throws IOException {
    try (Database database = newDatabase()) {
      Index index = new Index(database);
      WriteBatch batch = new WriteBatch(index, null);
      IntStream.range(0, 100)
          .forEach(i -> batch.put(bytes("a" + (100 + 2 * i)), bytes("committed")));
      commit(batch, index);
      IntStream.range(0, 100).forEach(i -> batch.put(bytes("a" + (101 + 2 * i)), bytes("waiting")));
      List<String> found = new ArrayList<>();
      batch.scan(
          bytes("a"),
          bytes("a"),
          Long.MAX_VALUE,
          entry -> {
            found.add(new String(entry.key(), UTF_8));
            batch.remove(entry.key());
            commit(batch, index);
          });
      assertThat(found).isEqualTo(IntStream.range(100, 300).mapToObj(i -> "a" + i).toList());
    }
  }

  @Test
  void aWalkOfTheGroupsSeesTheWaitingChanges() throws IOException {
    try (Database database = newDatabase()) {
      Index index = new Index(database);
      Catalog catalog = new Catalog(index);
      catalog.putGroup(group(1, 10));
      catalog.putGroup(group(2, 20));
      commit(catalog.batch(), index);
      catalog.putGroup(group(1, 10).withRow(0, Row.FREE));
      catalog.putGroup(group(2, 21));
      catalog.putGroup(group(3, 30));
      List<GroupEntry> walked = new ArrayList<>();
      catalog.forEachGroup(walked::add);
      assertThat(walked).containsExactly(group(2, 21), group(3, 30));
    }
  }

  private static GroupEntry group(long id, long liveBytes) {
    return new GroupEntry(
        new Group(id, new Shape(3, 2, 1), new TreeMap<>()),
        List.of(0, 1, 2),
        List.of(new Row(4096, 100, liveBytes)),
        false);
  }
}
