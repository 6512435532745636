package io.coreraid.client.internal.api;

import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.files.StoredFile;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The requests by which a sync finds what differs. */
public final class SyncApi {
  private SyncApi() {}

  @Route(at = "GET sync/files", summary = "A page of objects, with what a sync compares")
  public record ListFiles(
      String bucket, String prefix, @Doc("The last name of the page before") @Nullable String after)
      implements Operation.Query<StoredFile.Page> {
    @Override
    public StoredFile.Page in(Snapshot snapshot) throws IOException {
      return StoredFile.list(snapshot.catalog(), bucket, prefix, Objects.toString(after, ""));
    }
  }

  @Route(at = "GET sync/hashes", summary = "A hash of each 4 KiB in up to 64 MiB of an object")
  public record HashChunks(
      String bucket,
      String name,
      @Doc("Refuse any other version") String etag,
      long offset,
      long length)
      implements Operation.Query<StoredFile.ChunkHashes> {
    @Override
    public StoredFile.ChunkHashes in(Snapshot snapshot) throws IOException {
      return StoredFile.hashChunks(
          snapshot, snapshot.catalog().object(bucket, name).requireVersion(etag), offset, length);
    }
  }
}
