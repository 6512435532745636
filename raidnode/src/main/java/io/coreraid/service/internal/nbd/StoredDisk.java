package io.coreraid.service.internal.nbd;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.AccessView;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One version of an object, read-only.
 *
 * @param etag the ETag that the object must have; null to follow its changes
 */
record StoredDisk(
    StoreLink link,
    String bucket,
    String name,
    long size,
    @Nullable String version,
    @Nullable String etag)
    implements Disk {
  @Override
  public void read(long offset, ByteBuffer into) throws IOException {
    Download range =
        new Download(bucket, name, false, offset, into.limit(), "name a file", etag)
            .with(AccessView.RANDOM, new VersionChoice(version, null));
    link.call(
        backend -> {
          ByteBuffer rest = into.slice();
          BulkOutput out =
              new BulkOutput() {
                @Override
                public void write(ByteBuffer bytes) {
                  rest.put(bytes.duplicate());
                }
              };
          backend.download(range, (object, body) -> body.writeTo(out), Progress.NONE);
          if (rest.hasRemaining()) {
            throw changed();
          }
          return true;
        });
  }

  @Override
  public ImageApi.Image map(long offset, long length) throws IOException {
    ImageApi.Image image =
        link.call(
            backend ->
                backend.query(new ImageApi.MapImage(bucket, name, version, null, offset, length)));
    if (etag != null && !etag.equals(image.etag())) {
      throw changed();
    }
    return image;
  }

  @Override
  public void write(long offset, ByteBuffer bytes) {
    throw new UnsupportedOperationException();
  }

  @Override
  public void punch(long offset, long length) {
    throw new UnsupportedOperationException();
  }

  @Override
  public CompletableFuture<Void> flush() {
    return CompletableFuture.completedFuture(null);
  }

  @Override
  public void close() {}

  private StoreException changed() {
    return new StoreException.Refused(
        "'" + name + "' has been changed or replaced since it was opened");
  }
}
