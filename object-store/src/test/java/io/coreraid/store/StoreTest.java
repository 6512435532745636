package io.coreraid.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Trees;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.SequenceInputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The supported Java API. */
class StoreTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private Store store;

  @BeforeEach
  void create() throws IOException {
    store = Store.create(directory.resolve("store"), new Shape(5, 3, 2), 8192, List.of());
  }

  private static InputStream text(String text) {
    return new ByteArrayInputStream(text.getBytes(UTF_8));
  }

  private byte[] read(String name) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    store.read("b", name, 0, Long.MAX_VALUE, out);
    return out.toByteArray();
  }

  @Test
  void changesAreThereAfterReopeningElsewhere() throws IOException {
    store.put("b", "greeting", text("hello world"));
    store.update("b", "greeting", 6, text("there"));
    store.append("b", "greeting", text(", you all"));
    store.truncate("b", "greeting", 16);
    store.move("b", "greeting", "moved");
    store.close();
    assertThatThrownBy(() -> read("moved")).isInstanceOf(IllegalStateException.class);
    store = Store.open(Files.move(directory.resolve("store"), directory.resolve("what? #1 100%")));
    assertThat(read("moved")).asString(UTF_8).isEqualTo("hello there, you");
    assertThat(store.stat("b", "moved").orElseThrow().size()).isEqualTo(16);
    assertThat(store.repair()).isTrue();
    store.remove("b", "moved");
    assertThatThrownBy(() -> read("moved")).isInstanceOf(StoreException.NotFound.class);
  }

  @Test
  void listsInPagesAndTreatsNamesAsText() throws IOException {
    List<String> names =
        List.of("%", "_", "a", "a'; DROP TABLE entries;--", "a/b", "z", "é", "\uFFFF", "😀");
    for (String name : names) {
      store.put("b", name, text(name));
    }
    store.put("b2", "other", text(""));
    List<String> listed = new ArrayList<>();
    for (List<ObjectInfo> page = store.list("b", "", "", 2);
        !page.isEmpty();
        page = store.list("b", "", listed.get(listed.size() - 1), 2)) {
      page.forEach(object -> listed.add(object.name()));
    }
    assertThat(listed).isEqualTo(names);
    assertThat(store.list("b", "%", "", 10)).hasSize(1);
    assertThat(store.list("b", "a", "", 10)).hasSize(3);
    assertThatThrownBy(() -> store.put("b", "\uD800", text("")))
        .isInstanceOf(StoreException.Invalid.class);
  }

  @Test
  void aStreamThatFailsLeavesTheOldObjectAndNoLeftovers() throws IOException {
    store.put("b", "a", text("old"));
    InputStream closed = InputStream.nullInputStream();
    closed.close();
    assertThatThrownBy(
            () ->
                store.put(
                    "b",
                    "a",
                    new SequenceInputStream(new ByteArrayInputStream(new byte[200_000]), closed)))
        .hasMessage("Stream closed");
    assertThat(Trees.files(directory)).noneMatch(file -> file.toString().contains("containers"));
    assertThat(read("a")).asString(UTF_8).isEqualTo("old");
  }

  @Test
  void readersSeeWholeVersionsWhileWritersShareAGroup() throws Exception {
    List<Callable<Boolean>> clients = new ArrayList<>();
    for (String name : List.of("x", "y")) {
      store.put("b", name, new ByteArrayInputStream(new byte[3 * 8192]));
      clients.add(
          () -> {
            for (int version = 1; version <= 40; version++) {
              byte[] bytes = new byte[3 * 8192];
              Arrays.fill(bytes, (byte) version);
              store.update("b", name, 0, new ByteArrayInputStream(bytes));
            }
            return true;
          });
      clients.add(
          () -> {
            for (byte version = 0; version < 40; ) {
              byte[] bytes = read(name);
              assertThat(bytes[0]).isGreaterThanOrEqualTo(version);
              version = bytes[0];
              assertThat(bytes).containsOnly(version);
            }
            return true;
          });
    }
    ExecutorService pool = Executors.newCachedThreadPool();
    try {
      for (Future<Boolean> client : pool.invokeAll(clients, 3, TimeUnit.MINUTES)) {
        assertThat(client.get()).isTrue();
      }
    } finally {
      pool.shutdownNow();
    }
    Rig rig = new Rig(directory.resolve("store"), Rig.realWorld());
    assertThat(rig.repair().byXor()).isZero();
    Invariants.assertSound(rig);
  }

  @Test
  void leavingACollectionKeepsTheObjectAndItsOtherCollections() throws IOException {
    Attributes attributes = store.attributes("b");
    for (String name : List.of("x", "y", "z")) {
      store.put("b", name, text(name));
    }
    attributes.set("x", Map.of("site", "north"));
    attributes.addTo("red", List.of("x", "y"));
    attributes.addTo("blue", List.of("x"));

    assertThatThrownBy(() -> attributes.removeFrom("red", List.of("y", "missing")))
        .isInstanceOf(StoreException.NotFound.class);
    attributes.removeFrom("red", List.of("x", "z"));
    assertThat(attributes.find(null, "red", "", 10))
        .extracting(ObjectInfo::name)
        .containsExactly("y");
    assertThat(attributes.get("x")).containsEntry("site", "north");
    assertThat(read("x")).asString(UTF_8).isEqualTo("x");

    attributes.removeFrom("red", List.of("y"));
    assertThat(attributes.collections()).isEqualTo(Map.of("blue", 1L));
  }

  @Test
  void aRemovalIsAVersionWhoseErasureBringsTheObjectBack() throws IOException {
    Versions versions = store.versions("b");
    versions.setEnabled(true);
    store.put("b", "a", text(""));
    store.put("b", "a", text("last"));
    store.remove("b", "a");

    List<Versions.Version> all = versions.list("a");
    assertThat(all).extracting(Versions.Version::isDeletion).containsExactly(true, false, false);
    assertThatThrownBy(
            () -> versions.read("a", all.get(0).id(), 0, 1, OutputStream.nullOutputStream()))
        .isInstanceOf(StoreException.NotFound.class)
        .hasMessageContaining("marks the deletion");

    versions.erase("a", all.get(0).id());
    assertThat(versions.list("a"))
        .extracting(Versions.Version::isDeletion)
        .containsExactly(false, false);
    assertThat(read("a")).asString(UTF_8).isEqualTo("last");
  }
}
