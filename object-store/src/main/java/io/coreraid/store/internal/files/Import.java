package io.coreraid.store.internal.files;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.Put;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Stores files and trees. An entry that cannot be stored is reported, and spares the others. */
public final class Import implements InputTree.Visitor {
  /** An entry that was not stored. */
  public record Failure(String name, String reason) {
    public static Failure of(String name, IOException cause) {
      return new Failure(name, Failures.describe(cause));
    }

    public String warning() {
      return "did not store '" + name + "': " + reason;
    }
  }

  /** What was stored, and what was not. */
  public record Result(
      long objects,
      long directories,
      long bytes,
      long replaced,
      long skipped,
      List<Failure> failed) {
    public static final Result NONE = new Result(0, 0, 0, 0, 0, List.of());

    public Result plus(Result more) {
      return new Result(
          objects + more.objects,
          directories + more.directories,
          bytes + more.bytes,
          replaced + more.replaced,
          skipped + more.skipped,
          Stream.concat(failed.stream(), more.failed.stream()).toList());
    }
  }

  /** Makes changes in one commit. */
  public interface Target {
    Result write(Changes changes) throws IOException;
  }

  private final Target target;
  private final long maxBytes;
  private final Consumer<String> warnings;
  private final Progress progress;
  private final List<InputTree.Item> batch = new ArrayList<>();
  private final List<Failure> failed = new ArrayList<>();
  private @Nullable IOException lastFailure;
  private Result total = Result.NONE;
  private long skipped;

  /** A file of more than {@code maxBytes} fails before it is read. */
  public Import(Target target, long maxBytes, Consumer<String> warnings, Progress progress) {
    this.target = target;
    this.maxBytes = maxBytes;
    this.warnings = warnings;
    this.progress = progress;
  }

  public static Result run(
      Transaction transaction, String bucket, InputTree source, Progress progress)
      throws IOException {
    Limits.checkBucket(bucket);
    return new Import(
            changes -> TreeWriter.write(transaction, bucket, changes, progress),
            Limits.maxObjectBytes(transaction.catalog().settings()),
            transaction.environment().warnings(),
            progress)
        .run(source, ownDirectories(transaction.snapshot().directory()));
  }

  /** The directories that a walk must skip, so that the store does not store itself. */
  public static List<Path> ownDirectories(StoreDirectory store) throws IOException {
    List<Path> own = new ArrayList<>(store.mounts());
    own.add(store.path());
    return own;
  }

  /** Stores a stream under a name, in one commit. */
  public static Result stream(
      Transaction transaction, String bucket, String name, InputStream in, Progress progress)
      throws IOException {
    Put put = new Put(transaction, bucket);
    long size = put.add(name, in, progress);
    put.commit();
    return new Result(1, 0, size, put.replaced(), 0, List.of());
  }

  /** Throws what storing the tree would throw for want of anything to store. It reads no file. */
  public static void requireAnything(InputTree source) throws IOException {
    new Import(
            changes -> new Result(1, 0, 0, 0, 0, List.of()),
            Limits.MAX_OBJECT_BYTES,
            warning -> {},
            Progress.NONE)
        .run(source, List.of());
  }

  /**
   * Stores a tree, with a commit after every {@link Names#BATCH_OBJECTS} entries and at the end. If
   * its only entry fails, that failure is thrown.
   */
  public Result run(InputTree source, List<Path> own) throws IOException {
    source.walk(own, this);
    writeBatch();
    Result result = total.plus(new Result(0, 0, 0, 0, skipped, failed));
    if (result.objects + result.directories == 0 && result.failed.size() <= 1) {
      throw lastFailure != null
          ? lastFailure
          : new StoreException.Refused(
              result.failed.isEmpty()
                  ? "nothing to store, as every path was skipped; for a pipe or a device, use"
                      + " 'coreraid encode - --as NAME'"
                  : result.failed.get(0).reason);
    }
    result.failed.forEach(failure -> warnings.accept(failure.warning()));
    return result;
  }

  @Override
  public void item(InputTree.Item item) throws IOException {
    try {
      Limits.checkSize(maxBytes, 0, item.object().size());
      Address.requireStorable(item.name());
    } catch (StoreException e) {
      failed(item.name(), e);
      return;
    }
    progress.expect(item.object().size());
    batch.add(item);
    if (batch.size() == Names.BATCH_OBJECTS) {
      writeBatch();
    }
  }

  @Override
  public void skipped(String name, String warning) {
    warnings.accept(warning);
    skipped++;
  }

  @Override
  public void failed(String name, IOException failure) {
    failed.add(Failure.of(name, failure));
    lastFailure = failure;
  }

  private void writeBatch() throws IOException {
    if (!batch.isEmpty()) {
      total = total.plus(target.write(this::scanBatch));
      batch.clear();
    }
  }

  private void scanBatch(Changes.Receiver receiver) throws IOException {
    for (InputTree.Item item : batch) {
      FileScan scan;
      try {
        scan = FileScan.sampled(item.content());
      } catch (IOException e) {
        failed(item.name(), e);
        continue;
      }
      progress.advance(item.object().size() - scan.data().bytes());
      receiver.accept(
          FileChange.put(item.object(), scan.data(), scan.md5(), null),
          Sparse.pack(item.content(), scan.data()));
    }
  }
}
