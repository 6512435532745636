package io.coreraid.client.internal.backend;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.codec.model.Cell;
import io.coreraid.hdfs.internal.provider.Cluster;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.engine.Run;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.files.Inputs;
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
    Run run = new Run(engine, dryRun, progress);
    return run.outcome(operation.run(run));
  }

  @Override
  public Outcome<Import.Result> encode(
      String bucket, Inputs source, boolean dryRun, Progress progress) throws IOException {
    return alone(dryRun, transaction -> Import.run(transaction, bucket, source, progress));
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
    Run run = new Run(engine, dryRun, progress);
    return run.outcome(run.change(transaction -> edit.apply(transaction, data, progress)));
  }

  @Override
  public Outcome<Update.Result> edit(Edit edit, InputStream in, boolean dryRun, Progress progress)
      throws IOException {
    return alone(dryRun, transaction -> edit.apply(transaction, in, progress));
  }

  @Override
  public long download(Download download, Download.Receiver receiver, Progress progress)
      throws IOException {
    return engine.look(
        view -> {
          download.run(view, new ObjectReader(view, progress), receiver);
          return view.io().bytesRead();
        });
  }

  @Override
  public long block(long group, Cell cell, OutputStream out) throws IOException {
    return engine.look(
        view -> {
          Inspect.block(view, group, cell, out);
          return view.io().bytesRead();
        });
  }

  @Override
  public void list(Pipeline.Receiver<Lister> user) throws IOException {
    try (View view = engine.read()) {
      user.accept((listing, receiver) -> listing.run(view.catalog(), receiver));
    }
  }

  @Override
  public boolean isOnHdfs() {
    return Cluster.provides(engine.directory());
  }

  private <R> Outcome<R> alone(boolean dryRun, Transaction.Work<R> work) throws IOException {
    Run run = new Run(engine, dryRun, Progress.NONE);
    return run.outcome(run.changeAlone(work));
  }
}
