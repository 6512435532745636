package io.coreraid.store.internal.batching;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import io.coreraid.blocks.internal.group.BlockIo;
import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Lineage;
import io.coreraid.store.internal.catalog.Metadata;
import io.coreraid.store.internal.engine.SharedWriter;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.objects.UpdateMode;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Changes that are submitted before any is awaited wait together, so no test needs timing. */
@Timeout(120)
class ChangeBatcherTest {
  private static final int CHUNK = 4096;
  private static final int BLOCK = 4 * CHUNK;
  private static final int GROUP = 4 * BLOCK;

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final byte[] original = Noise.bytes(1, 2 * GROUP);
  private Rig rig;
  private SharedWriter writer;
  private ChangeBatcher changes;

  @BeforeEach
  void create() throws IOException {
    rig = Rig.real(directory, new Shape(4, 2, 2), BLOCK, 4);
    rig.put("a", original);
  }

  @AfterEach
  void stop() throws IOException {
    threads.shutdownNow();
    writer.close();
    Invariants.assertSound(rig);
  }

  private void serve() throws IOException {
    writer = SharedWriter.open(rig.engine);
    changes = new ChangeBatcher(writer.engine());
  }

  private long commits() throws IOException {
    return writer.engine().query(snapshot -> snapshot.index().head().sequence());
  }

  private byte[] read(String name) throws IOException {
    return writer
        .engine()
        .query(snapshot -> Rig.read(snapshot, snapshot.catalog().object(Rig.BUCKET, name)));
  }

  private byte[] read(String name, Lineage version) throws IOException {
    return writer
        .engine()
        .query(
            snapshot -> {
              VersionIndex versions = new VersionIndex(snapshot.catalog(), Rig.BUCKET);
              return Rig.read(
                  snapshot, versions.withAllSpans(versions.find(name, version.id()).orElseThrow()));
            });
  }

  private ChangeBatcher.Pending<Change.Written> edit(
      String name, Edit.Kind kind, long offset, Content data, Strategy strategy, String etag)
      throws IOException {
    return changes.submit(
        Change.of(new Edit(Rig.BUCKET, name, kind, offset, strategy, null, etag), data)
            .orElseThrow());
  }

  private ChangeBatcher.Pending<Change.Written> write(String name, long offset, byte[] bytes)
      throws IOException {
    return edit(name, Edit.Kind.WRITE, offset, Content.of(bytes), Strategy.AUTO, null);
  }

  private ChangeBatcher.Pending<Change.Written> append(String name, byte[] bytes)
      throws IOException {
    return edit(name, Edit.Kind.APPEND, 0, Content.of(bytes), Strategy.AUTO, null);
  }

  private ChangeBatcher.Pending<Lineage> put(
      String name, byte[] bytes, Change.Condition condition) {
    return changes.submit(
        Change.put(Rig.BUCKET, name, Content.of(bytes), Metadata.hashed(bytes), condition));
  }

  private ChangeBatcher.Pending<Optional<Lineage>> delete(String name, String id) {
    return changes.submit(Change.delete(Rig.BUCKET, name, id, Change.Condition.NONE));
  }

  private static <R> List<R> awaitAll(List<ChangeBatcher.Pending<R>> all) throws IOException {
    List<R> results = new ArrayList<>();
    for (ChangeBatcher.Pending<R> pending : all) {
      results.add(pending.await());
    }
    return results;
  }

  private static byte[] patched(byte[] old, int offset, byte[] bytes) {
    byte[] result = Arrays.copyOf(old, Math.max(old.length, offset + bytes.length));
    System.arraycopy(bytes, 0, result, offset, bytes.length);
    return result;
  }

  /** Holds a group in another transaction, until the returned task is run. */
  private Callable<?> hold(long group) throws InterruptedException {
    CountDownLatch held = new CountDownLatch(1);
    CountDownLatch release = new CountDownLatch(1);
    Future<?> holder =
        threads.submit(
            () ->
                writer
                    .engine()
                    .change(
                        transaction -> {
                          transaction.catalog().claimGroup(group);
                          held.countDown();
                          assertDoesNotThrow(() -> release.await());
                          return true;
                        }));
    held.await();
    return () -> {
      release.countDown();
      return holder.get();
    };
  }

  private long firstGroup(String name) throws IOException {
    return writer
        .engine()
        .query(snapshot -> snapshot.catalog().object(Rig.BUCKET, name).spans().get(0).group());
  }

  @ParameterizedTest
  @EnumSource(Strategy.class)
  void disjointWritesShareACommitAndReportWhatEachWouldCostAlone(Strategy strategy)
      throws IOException {
    rig.put("twin", original);
    byte[] bytes = Noise.bytes(2, CHUNK);
    Update.Result alone = rig.update("twin", 0, bytes, strategy);
    BlockIo io = rig.lastIo;
    serve();
    long before = commits();
    List<ChangeBatcher.Pending<Change.Written>> pending = new ArrayList<>();
    byte[] expected = original;
    for (int i = 0; i < 4; i++) {
      pending.add(edit("a", Edit.Kind.WRITE, i * CHUNK, Content.of(bytes), strategy, null));
      expected = patched(expected, i * CHUNK, bytes);
    }
    List<Change.Written> results = awaitAll(pending);
    assertThat(commits()).isEqualTo(before + 1);
    assertThat(read("a")).isEqualTo(expected);
    assertThat(results).extracting(written -> written.result().etag()).doesNotHaveDuplicates();
    for (Change.Written written : results) {
      assertThat(written.result().estimates()).isEqualTo(alone.estimates());
      assertThat(written.result().strategy()).isEqualTo(alone.strategy());
      assertThat(written.bytesRead()).isEqualTo(io.bytesRead());
      assertThat(written.bytesWritten()).isEqualTo(io.bytesWritten());
    }
  }

  @Test
  void writesToOneColumnShareTheirParity() throws IOException {
    serve();
    byte[] bytes = Noise.bytes(2, CHUNK);
    long alone = write("a", GROUP, bytes).await().bytesWritten();
    List<Change.Written> both = awaitAll(List.of(write("a", 0, bytes), write("a", BLOCK, bytes)));
    assertThat(both.get(0).bytesWritten() + both.get(1).bytesWritten()).isLessThan(2 * alone);
  }

  @Test
  void aPutInTheBatchDoesNotChangeAWritesCosts() throws IOException {
    serve();
    byte[] bytes = Noise.bytes(2, CHUNK);
    Change.Written alone = write("a", GROUP, bytes).await();
    ChangeBatcher.Pending<Lineage> put = put("b", Noise.bytes(3, 3 * BLOCK), Change.Condition.NONE);
    Change.Written merged = write("a", 0, bytes).await();
    put.await();
    assertThat(merged.result().estimates()).isEqualTo(alone.result().estimates());
    assertThat(merged.bytesRead()).isEqualTo(alone.bytesRead());
    assertThat(merged.bytesWritten()).isEqualTo(alone.bytesWritten());
  }

  @Test
  void eachStrategyAndViewGetsItsOwnBatch() throws IOException {
    serve();
    long before = commits();
    Content data = Content.of(new byte[10]);
    List<Change.Written> results =
        awaitAll(
            List.of(
                edit("a", Edit.Kind.WRITE, 0, data, Strategy.REENCODE, null),
                edit("@view=log/a", Edit.Kind.WRITE, 10, data, Strategy.AUTO, null),
                edit("a", Edit.Kind.WRITE, 20, data, Strategy.REENCODE, null),
                edit("a", Edit.Kind.WRITE, 30, data, Strategy.LOG, null)));
    assertThat(commits()).isEqualTo(before + 2);
    assertThat(results)
        .extracting(written -> written.result().strategy())
        .containsExactly(Strategy.REENCODE, Strategy.LOG, Strategy.REENCODE, Strategy.LOG);
  }

  @Test
  void overlappingWritesAndAppendsEachGetTheirOwnVersion() throws IOException {
    rig.keepVersions(null);
    serve();
    long before = commits();
    List<ChangeBatcher.Pending<Change.Written>> pending = new ArrayList<>();
    List<byte[]> expected = new ArrayList<>();
    byte[] state = original;
    for (int i = 0; i < 6; i++) {
      byte[] bytes = Noise.bytes(i + 2, 300);
      int offset = i % 2 == 0 ? state.length : state.length - 500;
      pending.add(i % 2 == 0 ? append("a", bytes) : write("a", offset, bytes));
      state = patched(state, offset, bytes);
      expected.add(state);
    }
    List<Change.Written> results = awaitAll(pending);
    assertThat(commits()).isEqualTo(before + 1);
    for (int i = 0; i < results.size(); i++) {
      assertThat(read("a", results.get(i).version())).isEqualTo(expected.get(i));
    }
  }

  @Test
  void conditionsSeeTheChangesBeforeThemAndRefuseOnlyTheirOwn() throws IOException {
    serve();
    String etag = write("a", 0, new byte[1]).await().result().etag();
    Change.Condition absent =
        catalog -> {
          if (catalog.findObject(Rig.BUCKET, "b").isPresent()) {
            throw new StoreException.Refused("taken");
          }
        };
    long before = commits();
    var winner = edit("a", Edit.Kind.WRITE, 0, Content.of(new byte[] {1}), Strategy.AUTO, etag);
    var loser = edit("a", Edit.Kind.WRITE, 0, Content.of(new byte[] {2}), Strategy.AUTO, etag);
    var created = put("b", new byte[] {3}, absent);
    var late = put("b", new byte[] {4}, absent);
    var pastTheEnd = write("b", 2, new byte[] {5});
    var appended = append("b", new byte[] {6});
    winner.await();
    created.await();
    assertThat(appended.await().result().size()).isEqualTo(2);
    assertThatThrownBy(loser::await).isInstanceOf(StoreException.Refused.class);
    assertThatThrownBy(late::await).hasMessage("taken");
    assertThatThrownBy(pastTheEnd::await).isInstanceOf(StoreException.Invalid.class);
    assertThat(commits()).isEqualTo(before + 1);
    assertThat(read("a")[0]).isEqualTo((byte) 1);
    assertThat(read("b")).containsExactly(3, 6);
  }

  @Test
  void aChangeThatFailsWhileItIsWrittenFailsAlone() throws IOException {
    serve();
    Content unreadable =
        new Content() {
          @Override
          public long size() {
            return 7;
          }

          @Override
          public void read(long position, ByteBuffer into) throws IOException {
            throw new StoreException.DataLoss("unreadable");
          }
        };
    var first = append("a", new byte[] {1});
    var broken = edit("a", Edit.Kind.APPEND, 0, unreadable, Strategy.AUTO, null);
    // In the batch this is refused, because of the append that is never committed.
    var last =
        changes.submit(
            Change.write(
                Rig.BUCKET,
                "a",
                UpdateMode.DEFAULT,
                catalog -> {
                  if (catalog.object(Rig.BUCKET, "a").size() != original.length + 1) {
                    throw new StoreException.Refused("wrong offset");
                  }
                  return original.length + 1;
                },
                Content.of(new byte[] {2})));
    first.await();
    assertThatThrownBy(broken::await).hasMessage("unreadable");
    last.await();
    assertThat(read("a")).isEqualTo(patched(original, original.length, new byte[] {1, 2}));
  }

  @Test
  void putsAndDeletesOfOnePackedGroupShareACommit() throws IOException {
    serve();
    long before = commits();
    List<ChangeBatcher.Pending<Lineage>> puts = new ArrayList<>();
    for (int i = 0; i < 20; i++) {
      puts.add(put("p" + i, Noise.bytes(i, 2000), Change.Condition.NONE));
    }
    awaitAll(puts);
    assertThat(firstGroup("p0")).isEqualTo(firstGroup("p19"));
    List<ChangeBatcher.Pending<Optional<Lineage>>> deletes = new ArrayList<>();
    for (int i = 0; i < 19; i++) {
      deletes.add(delete("p" + i, null));
    }
    awaitAll(deletes);
    assertThat(commits()).isEqualTo(before + 2);
    assertThat(read("p19")).isEqualTo(Noise.bytes(19, 2000));
    assertThatThrownBy(() -> read("p0")).isInstanceOf(StoreException.NotFound.class);
  }

  @Test
  void changesToAHeldGroupWaitTogetherAndHoldUpNoOthers() throws Exception {
    serve();
    Callable<?> release = hold(firstGroup("a"));
    long before = commits();
    var blocked = List.of(write("a", 0, new byte[] {1}), write("a", 1, new byte[] {2}));
    write("a", GROUP, new byte[] {3}).await();
    Future<?> waiting = threads.submit(() -> awaitAll(blocked));
    while (!writer.isContended()) {
      Thread.onSpinWait();
    }
    write("a", GROUP + 1, new byte[] {4}).await();
    assertThat(waiting).isNotDone();
    release.call();
    waiting.get();
    assertThat(commits()).isEqualTo(before + 3);
    assertThat(read("a"))
        .isEqualTo(patched(patched(original, 0, new byte[] {1, 2}), GROUP, new byte[] {3, 4}));
  }

  @Test
  void aChangeThatMeetsAHeldGroupHalfWayHoldsUpNoOthers() throws Exception {
    rig.keepVersions(1);
    serve();
    Callable<?> release = hold(firstGroup("a"));
    put("a", new byte[] {1}, Change.Condition.NONE).await();
    var before = put("b", new byte[] {2}, Change.Condition.NONE);
    // This put erases the oldest version, whose group is held.
    var blocked = put("a", new byte[] {3}, Change.Condition.NONE);
    append("b", new byte[] {4}).await();
    before.await();
    assertThat(read("a")).containsExactly(1);
    release.call();
    blocked.await();
    assertThat(read("a")).containsExactly(3);
    assertThat(read("b")).containsExactly(2, 4);
  }

  @ParameterizedTest
  @ValueSource(ints = {-1, 0, 2})
  void batchesMatchAModelThatMakesOneChangeAtATime(int keep) throws IOException {
    if (keep >= 0) {
      rig.keepVersions(keep == 0 ? null : keep);
    }
    serve();
    Random random = new Random(keep);
    Map<String, byte[]> model = new HashMap<>(Map.of("a", original));
    for (int round = 0; round < 15; round++) {
      List<Pipeline.Task<?>> checks = new ArrayList<>();
      for (int count = 1 + random.nextInt(16); count > 0; count--) {
        checks.add(submitAny(random, model, keep == 0));
      }
      for (Pipeline.Task<?> check : checks) {
        check.run();
      }
      for (String name : List.of("a", "b", "c")) {
        if (model.containsKey(name)) {
          assertThat(read(name)).as("%s in round %d", name, round).isEqualTo(model.get(name));
        } else {
          assertThatThrownBy(() -> read(name)).isInstanceOf(StoreException.NotFound.class);
        }
      }
    }
  }

  /** Submits a change and makes it in the model. Returns a task that awaits and checks it. */
  private Pipeline.Task<?> submitAny(Random random, Map<String, byte[]> model, boolean allKept)
      throws IOException {
    String name = List.of("a", "b", "c").get(random.nextInt(3));
    byte[] bytes =
        Noise.bytes(random.nextInt(), random.nextInt(random.nextInt(4) == 0 ? GROUP : 5000));
    byte[] old = model.get(name);
    int kind = random.nextInt(10);
    if (kind == 0) {
      model.remove(name);
      return delete(name, null)::await;
    }
    Pipeline.Task<Lineage> version;
    if (kind < 3) {
      model.put(name, bytes);
      version = put(name, bytes, Change.Condition.NONE)::await;
    } else if (old == null) {
      var refused = append(name, bytes);
      return () ->
          assertThat(catchThrowable(refused::await)).isInstanceOf(StoreException.NotFound.class);
    } else {
      int offset = kind < 5 ? old.length : random.nextInt(old.length + 1);
      model.put(name, patched(old, offset, bytes));
      var written = kind < 5 ? append(name, bytes) : write(name, offset, bytes);
      version = () -> written.await().version();
    }
    byte[] expected = model.get(name);
    return allKept ? () -> assertThat(read(name, version.run())).isEqualTo(expected) : version;
  }
}
