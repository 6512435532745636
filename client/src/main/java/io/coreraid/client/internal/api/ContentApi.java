package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.codec.internal.plan.Range;
import io.coreraid.codec.model.Cell;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Outcome;
import io.coreraid.store.internal.files.Import;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Update;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.update.internal.Strategy;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** The requests that carry the content of objects. */
public final class ContentApi {
  private ContentApi() {}

  @Route(
      at = "GET objects/content",
      summary = "An object or a tree, from one version",
      answer = Route.Media.FRAMES)
  public record Read(
      String bucket,
      String name,
      boolean recursive,
      @Nullable Long offset,
      @Nullable Long length,
      @Doc("Ends the error for a name that is a directory") @Nullable String hint,
      @Doc("Refuse any other version") @Nullable String etag,
      @Doc("scan or random") @Nullable String view,
      @Nullable String version,
      @Nullable Instant asOf,
      @Doc("Send holes as such, and only the newer of a file and a directory of one name")
          boolean asFiles)
      implements Request<Void> {
    public static Read of(Download download) {
      return new Read(
          download.bucket(),
          download.name(),
          download.recursive(),
          download.offset(),
          download.length(),
          download.hint(),
          download.etag(),
          download.access().toString(),
          download.version().id(),
          download.version().asOf(),
          download.asFiles());
    }

    public Download toDownload() throws StoreException {
      return new Download(
          bucket,
          name,
          recursive,
          requireNonNullElse(offset, 0L),
          requireNonNullElse(length, Long.MAX_VALUE),
          requireNonNullElse(hint, "add recursive=true"),
          etag,
          view == null ? AccessView.DEFAULT : AccessView.named(view),
          new VersionChoice(version, asOf),
          asFiles);
    }
  }

  @Route(
      at = "GET block",
      summary = "One block's bytes, as data frames",
      answer = Route.Media.FRAMES)
  public record ReadBlock(
      long group,
      long row,
      long column,
      @Doc("Rounded down to 4 KiB") @Nullable Long offset,
      @Doc("Rounded up to 4 KiB") @Nullable Long length)
      implements Request<Void> {
    public Range range() {
      long from = Math.min(Limits.MAX_BLOCK_BYTES, requireNonNullElse(offset, 0L));
      return new Range(
          (int) from,
          (int)
              (from
                  + Math.min(Limits.MAX_BLOCK_BYTES, requireNonNullElse(length, Long.MAX_VALUE))));
    }

    public Cell cell() {
      return new Cell(
          (int) Math.min(Integer.MAX_VALUE, row), (int) Math.min(Integer.MAX_VALUE, column));
    }
  }

  @Route(
      at = "POST objects/content",
      summary = "Store or change up to 100,000 objects in one commit",
      body = Route.Media.FRAMES)
  public record Upload(String bucket, boolean dryRun) implements Request<Outcome<Import.Result>> {}

  @Route(
      at = "POST objects/edit",
      summary = "Change an object in one commit",
      body = Route.Media.BYTES)
  public record EditObject(
      String bucket,
      String name,
      Edit.Kind kind,
      @OnlyFor(
              field = "kind",
              values = {"write", "truncate"})
          @Doc("Where write begins, or the size that truncate leaves")
          @Nullable Long offset,
      @Nullable Strategy strategy,
      @Doc("The time that match gives the object") @Nullable Instant modified,
      @Doc("Refuse any other version") @Nullable String etag,
      boolean dryRun)
      implements Request<Outcome<Update.Result>> {
    public static EditObject of(Edit edit, boolean dryRun) {
      return new EditObject(
          edit.bucket(),
          edit.name(),
          edit.kind(),
          edit.offset(),
          edit.strategy(),
          edit.modified(),
          edit.etag(),
          dryRun);
    }

    public Edit toEdit() {
      return new Edit(
          bucket,
          name,
          kind,
          requireNonNullElse(offset, 0L),
          requireNonNullElse(strategy, Strategy.AUTO),
          modified,
          etag);
    }
  }
}
