package io.coreraid.benchmark;

import static org.assertj.core.api.Assertions.fail;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Node;
import io.coreraid.blocks.internal.node.Watchdog;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.Tuning;
import io.coreraid.store.internal.files.LocalFile;
import io.coreraid.store.internal.files.LocalTree;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Spy;
import io.coreraid.update.internal.ChangeFinder;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.DoubleStream;
import org.junit.jupiter.api.Test;

/**
 * One object in and out of nodes that each move 100 MB/s, in this process. What is read is compared
 * with the file, and not written. A node serves one call at a time. It caches nothing that is read,
 * and what is written starts for the disk only at a sync.
 */
class SlowDisksBenchmark {
  private static final double NANOS_PER_BYTE = 10;
  private static final int MEBIBYTES = Integer.getInteger("mebibytes", 2048);

  /** One disk's queue. */
  private static final class Disk {
    private long freeAtNanos = System.nanoTime();

    void move(long bytes) {
      long until;
      synchronized (this) {
        freeAtNanos = Math.max(freeAtNanos, System.nanoTime()) + (long) (bytes * NANOS_PER_BYTE);
        until = freeAtNanos;
      }
      for (long left; (left = until - System.nanoTime()) > 0; ) {
        LockSupport.parkNanos(left);
      }
    }

    Node holding(Node node) {
      return Spy.on(
          Node.class,
          node,
          (method, arguments, result) ->
              result instanceof Node.Input input
                  ? Spy.on(Node.Input.class, input, charge())
                  : result instanceof Node.Appender file
                      ? Spy.on(Node.Appender.class, file, charge())
                      : result);
    }

    private Spy.After charge() {
      AtomicLong unsynced = new AtomicLong();
      return (method, arguments, result) -> {
        switch (method) {
          case "read" -> move(((ByteBuffer) arguments[1]).limit());
          case "write" -> unsynced.addAndGet(((ByteBuffer) arguments[1]).limit());
          case "sync" -> move(unsynced.getAndSet(0));
          default -> {}
        }
        return result;
      };
    }
  }

  @Test
  void allTheNodesWorkAtOnce() throws Exception {
    Map<Path, Disk> disks = new ConcurrentHashMap<>();
    Watchdog watchdog = new Watchdog(Watchdog.DEADLINE);
    Environment slow =
        Rig.realWorld(
            path ->
                watchdog.guard(
                    disks
                        .computeIfAbsent(path, none -> new Disk())
                        .holding(new DirectoryNode(path))),
            Tuning.DEFAULT);
    try (Bench bench = new Bench("/dev/shm", false)) {
      bench.makeFile("file", MEBIBYTES);
      Path file = bench.directory.resolve("file");
      for (int round = 0; round < 3; round++) {
        Rig rig =
            new Rig(bench.directory.resolve("slow/store"), slow)
                .init(new Shape(9, 6, 3), 4 << 20, 9);
        LocalBackend backend = new LocalBackend(rig.engine);
        bench.time(
            "encode",
            () ->
                backend.encode(
                    Rig.BUCKET, new LocalTree(List.of(file), null), false, Progress.NONE));
        ChangeFinder finder =
            new ChangeFinder(
                LocalFile.of(file), (offset, length) -> fail("the bytes at " + offset + " differ"));
        bench.time(
            "get",
            () ->
                backend.download(
                    Download.object(Rig.BUCKET, "file", ""),
                    (object, body) -> body.writeTo(finder),
                    Progress.NONE));
        finder.finish();
        bench.delete("slow");
      }
      Table table = new Table("Nodes of 100 MB/s", "MB/s", "Target");
      for (String work : List.of("encode", "get")) {
        table.add(
            "`" + work + "`",
            Table.spread(
                DoubleStream.of(bench.seconds(work))
                    .map(seconds -> MEBIBYTES * 1.048576 / seconds)
                    .toArray()),
            work.equals("get") ? 500 : 380);
      }
      table.write("slow-disks");
    }
  }
}
