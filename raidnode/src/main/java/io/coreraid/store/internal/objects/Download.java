package io.coreraid.store.internal.objects;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.engine.View;
import java.io.IOException;
import java.io.OutputStream;
import org.jspecify.annotations.Nullable;

/**
 * What a command asks to read: a range of one object, or all that is under a directory.
 *
 * @param etag the one that a single object must have, if that matters
 * @param hint what to tell a user who names a directory where an object is wanted
 */
public record Download(
    String bucket,
    String name,
    boolean recursive,
    long offset,
    long length,
    String hint,
    @Nullable String etag) {
  /** An object's bytes, to be written at most once. */
  public interface Body {
    void writeTo(OutputStream out) throws IOException;
  }

  /** Takes the objects, in the order of their names. */
  public interface Receiver {
    /** Called first, once it is certain that there is something to get. */
    default void begin(long totalBytes) throws IOException {}

    void accept(Listed object, Body body) throws IOException;
  }

  public static Download object(String bucket, String name, String hint) {
    return new Download(bucket, name, false, 0, Long.MAX_VALUE, hint, null);
  }

  public static Download tree(String bucket, String directory) {
    return new Download(bucket, directory, true, 0, Long.MAX_VALUE, "", null);
  }

  /** Reads from one version of the store. */
  public void run(View view, ObjectReader reader, Receiver receiver) throws IOException {
    Catalog catalog = view.catalog();

    if (!recursive) {
      ObjectEntry object = Names.file(catalog, bucket, name, hint).requireVersion(etag);
      receiver.begin(object.size());
      receiver.accept(Listed.of(object), out -> reader.readLast(object, offset, length, out));
      return;
    }
    // A damaged index could otherwise leave files out in silence.
    view.index().verify();
    String prefix = Names.prefix(name);
    if (!Names.isTree(catalog, bucket, prefix)) {
      throw new StoreException.NotFound(
          "nothing under '" + prefix + "' in bucket " + bucket + "; see 'coreraid ls'");
    }
    long[] total = {0};
    catalog.forEachObject(bucket, prefix, object -> total[0] += object.size());
    receiver.begin(total[0]);
    catalog.forEachObject(
        bucket,
        prefix,
        object ->
            receiver.accept(Listed.of(object), out -> reader.read(object, offset, length, out)));
  }
}
