package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A change to the content of one object.
 *
 * @param offset where {@code WRITE} begins, or the size that {@code TRUNCATE} leaves
 * @param etag the one that the object must have, if that matters
 * @param modified the time that {@code MATCH} gives the object; else the present
 */
public record Edit(
    String bucket,
    String name,
    Kind kind,
    long offset,
    Strategy strategy,
    @Nullable Instant modified,
    @Nullable String etag) {
  /** What becomes of the new bytes. */
  public enum Kind {
    WRITE,
    APPEND,
    /** An append that goes on with the current version, for a stream that is written in parts. */
    CONTINUE,
    /** The object is made equal to them. */
    MATCH,
    /** There are none. */
    TRUNCATE;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  public Update.Result apply(Transaction transaction, Content data, Progress progress)
      throws IOException {
    Update update = begin(transaction, progress);
    return switch (kind) {
      case WRITE -> update.write(offset, data);
      case APPEND -> update.write(update.end(), data);
      case CONTINUE -> update.withinItsVersion().write(update.end(), data);
      case MATCH -> update.matchTo(data, Objects.requireNonNullElse(modified, transaction.now()));
      case TRUNCATE -> update.truncate(offset);
    };
  }

  /** For a transaction that is never run again. Only {@code MATCH} spools all of the stream. */
  public Update.Result apply(Transaction transaction, InputStream in, Progress progress)
      throws IOException {
    Update update = begin(transaction, progress);
    if (kind == Kind.WRITE || kind == Kind.APPEND) {
      return update.write(kind == Kind.WRITE ? offset : update.end(), in);
    }
    try (Spool spool = new Spool(transaction.snapshot().directory().path())) {
      return apply(transaction, spool.fill(in, Limits.MAX_OBJECT_BYTES + 1), progress);
    }
  }

  private Update begin(Transaction transaction, Progress progress) throws IOException {
    Names.file(transaction.catalog(), bucket, Address.nameIn(name), "see 'coreraid ls'")
        .requireVersion(etag);
    return new Update(transaction, bucket, name, strategy, progress);
  }
}
