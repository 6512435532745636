package io.coreraid.client.internal.backend;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.SpatialApi;
import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.spatial.internal.ingest.CsvImport;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Changes;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.TreeWriter;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Inspect;
import io.coreraid.store.internal.objects.ObjectReader;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/** A store that this process opens or holds. */
public record LocalBackend(Engine engine) implements Backend {
  @Override
  public <R> Outcome<R> run(Operation<R> operation, boolean dryRun, Progress progress)
      throws IOException {
    OperationContext context = new OperationContext(engine, dryRun, progress);
    return context.outcome(operation.run(context));
  }

  @Override
  public Destination destination() throws IOException {
    long maxObjectBytes = Limits.maxObjectBytes(engine.settings());
    return new Destination(
        Import.ownDirectories(engine.directory()), maxObjectBytes, engine.environment().warnings());
  }

  @Override
  public Outcome<Import.Result> write(
      String bucket, Changes changes, boolean dryRun, Progress progress) throws IOException {
    OperationContext context = new OperationContext(engine, dryRun, progress);
    return context.outcome(
        context.change(transaction -> TreeWriter.write(transaction, bucket, changes, progress)));
  }

  @Override
  public Outcome<Import.Result> encode(
      String bucket, String name, InputStream in, boolean dryRun, Progress progress)
      throws IOException {
    return alone(dryRun, transaction -> Import.stream(transaction, bucket, name, in, progress));
  }

  @Override
  public Outcome<Update.Result> edit(Edit edit, Content data, boolean dryRun, Progress progress)
      throws IOException {
    OperationContext context = new OperationContext(engine, dryRun, progress);
    return context.outcome(context.change(transaction -> edit.apply(transaction, data, progress)));
  }

  @Override
  public Outcome<Update.Result> edit(Edit edit, InputStream in, boolean dryRun, Progress progress)
      throws IOException {
    return alone(dryRun, transaction -> edit.apply(transaction, in, progress));
  }

  @Override
  public Outcome<CsvImport.Imported> importCsv(SpatialApi.ImportCsv request, InputStream file)
      throws IOException {
    OperationContext context = new OperationContext(engine, request.dryRun(), Progress.NONE);
    return context.outcome(
        CsvImport.run(context, request.bucket(), CsvImport.read(file), request.encoding()));
  }

  @Override
  public long download(Download download, Download.Receiver receiver, Progress progress)
      throws IOException {
    return engine.query(
        snapshot -> {
          download.run(snapshot, new ObjectReader(snapshot, progress), receiver);
          return snapshot.io().bytesRead();
        });
  }

  @Override
  public long block(long group, Cell cell, Range range, OutputStream out) throws IOException {
    return engine.query(
        snapshot -> {
          Inspect.block(snapshot, group, cell, range, out);
          return snapshot.io().bytesRead();
        });
  }

  @Override
  public void list(Pipeline.Receiver<Lister> user) throws IOException {
    try (Snapshot snapshot = engine.openSnapshot()) {
      user.accept((listing, receiver) -> listing.run(snapshot.catalog(), receiver));
    }
  }

  @Override
  public boolean isOnHdfs() {
    return HdfsProvider.provides(engine.directory());
  }

  private <R> Outcome<R> alone(boolean dryRun, Transaction.Work<R> work) throws IOException {
    OperationContext context = new OperationContext(engine, dryRun, Progress.NONE);
    return context.outcome(context.changeAlone(work));
  }
}
