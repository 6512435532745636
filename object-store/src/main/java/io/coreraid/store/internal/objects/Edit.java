package io.coreraid.store.internal.objects;

import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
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
 * @param etag the ETag that the object must have; null for any
 * @param modified the time that {@code MATCH} gives the object; null for now
 */
public record Edit(
    String bucket,
    String name,
    Kind kind,
    long offset,
    Strategy strategy,
    @Nullable Instant modified,
    @Nullable String etag) {
  /** How the edit applies its data to the object. */
  public enum Kind {
    WRITE,
    APPEND,
    /** An append that makes no new version, for a stream that is written in parts. */
    CONTINUE,
    /** Makes the object equal to the data, writing only the ranges that differ. */
    MATCH,
    /** Sets the object's size to {@code offset}, and ignores the data. */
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
      case CONTINUE -> update.withoutNewVersion().write(update.end(), data);
      case MATCH -> update.matchTo(data, Objects.requireNonNullElse(modified, transaction.now()));
      case TRUNCATE -> update.truncate(offset);
    };
  }

  /**
   * Applies the edit with data from a stream. The stream cannot be read twice, so the transaction
   * must not be retried. {@code WRITE} and {@code APPEND} take it piece by piece; the other kinds
   * spool all of it first.
   */
  public Update.Result apply(Transaction transaction, InputStream in, Progress progress)
      throws IOException {
    Update update = begin(transaction, progress);
    if (kind == Kind.WRITE || kind == Kind.APPEND) {
      return update.write(kind == Kind.WRITE ? offset : update.end(), in);
    }
    try (Spool spool = new Spool(transaction.snapshot().directory().path())) {
      in.transferTo(spool);
      return apply(transaction, spool, progress);
    }
  }

  /** Returns the object, or throws if it is missing or does not have the ETag. */
  public ObjectEntry requireObject(Catalog catalog) throws IOException {
    return Names.file(catalog, bucket, Address.nameIn(name), "see 'coreraid ls'")
        .requireVersion(etag);
  }

  private Update begin(Transaction transaction, Progress progress) throws IOException {
    requireObject(transaction.catalog());
    return new Update(transaction, bucket, name, strategy, progress);
  }
}
