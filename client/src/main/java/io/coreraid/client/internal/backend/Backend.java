package io.coreraid.client.internal.backend;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.spatial.internal.ingest.CsvImport;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Changes;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.InputTree;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Listing;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The commands' interface to a store, which is either opened in this process or reached through its
 * service.
 */
public interface Backend {
  /**
   * Runs listings. It may be called more than once; on a local store, every call reads the same
   * snapshot.
   */
  interface Lister {
    /**
     * Passes each listed object to {@code receiver}. Returns the last name listed if more objects
     * remain, and otherwise empty.
     */
    Optional<String> list(Listing listing, Pipeline.Receiver<ObjectSummary> receiver)
        throws IOException;
  }

  /**
   * What a writer of trees must know of a store.
   *
   * @param own its directories on this machine
   */
  record Destination(List<Path> own, long maxObjectBytes, Consumer<String> warnings) {}

  <R> Outcome<R> run(Operation<R> operation, boolean dryRun, Progress progress) throws IOException;

  default <R> R query(Operation.Query<R> query) throws IOException {
    return run(query, false, Progress.NONE).result();
  }

  /** Throws if this caller may not write. */
  Destination destination() throws IOException;

  /** Makes changes in one commit, but for those that the result names as failed. */
  Outcome<Import.Result> write(String bucket, Changes changes, boolean dryRun, Progress progress)
      throws IOException;

  default Outcome<Import.Result> encode(
      String bucket, InputTree source, boolean dryRun, Progress progress) throws IOException {
    Destination store = destination();
    Totals totals = new Totals();
    return totals.outcome(
        new Import(
                changes -> totals.add(write(bucket, changes, dryRun, progress)),
                store.maxObjectBytes,
                store.warnings,
                progress)
            .run(source, store.own));
  }

  Outcome<Import.Result> encode(
      String bucket, String name, InputStream in, boolean dryRun, Progress progress)
      throws IOException;

  Outcome<Update.Result> edit(Edit edit, Content data, boolean dryRun, Progress progress)
      throws IOException;

  Outcome<Update.Result> edit(Edit edit, InputStream in, boolean dryRun, Progress progress)
      throws IOException;

  Outcome<CsvImport.Imported> importCsv(SpatialApi.ImportCsv request, InputStream file)
      throws IOException;

  /**
   * Passes the chosen objects to {@code receiver}, and returns the number of bytes read from nodes.
   */
  long download(Download download, Download.Receiver receiver, Progress progress)
      throws IOException;

  /**
   * Writes the whole chunks that a range of a block touches, and returns the number of bytes read
   * from nodes.
   */
  long block(long group, Cell cell, Range range, OutputStream out) throws IOException;

  default long block(long group, Cell cell, OutputStream out) throws IOException {
    return block(group, cell, new Range(0, Limits.MAX_BLOCK_BYTES), out);
  }

  void list(Pipeline.Receiver<Lister> user) throws IOException;

  /** Whether the nodes are DataNodes, which have addresses and no paths. */
  boolean isOnHdfs() throws IOException;

  /**
   * Cancels the job, if any, that a service is running for this backend, since the job would
   * outlive this process. Any thread may call it.
   */
  default void abandon() {}
}
