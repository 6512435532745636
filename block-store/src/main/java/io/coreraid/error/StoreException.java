package io.coreraid.error;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A failure whose message, one line, gives the cause and where possible the next step. */
public abstract sealed class StoreException extends IOException {
  private static final long serialVersionUID = 1;

  private StoreException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }

  /** The request is wrong in itself, or past a stated limit. Nothing changed. */
  public static final class Invalid extends StoreException {
    private static final long serialVersionUID = 1;

    public Invalid(String message) {
      super(message, null);
    }
  }

  /** There is no such store, bucket, object, group or node. */
  public static final class NotFound extends StoreException {
    private static final long serialVersionUID = 1;

    public NotFound(String message) {
      super(message, null);
    }
  }

  /** The request is sound, but not safe or possible as things stand. Nothing changed. */
  public static final class Refused extends StoreException {
    private static final long serialVersionUID = 1;

    public Refused(String message) {
      super(message, null);
    }
  }

  /** Someone else is changing the store. Nothing changed; try again. */
  public static final class Busy extends StoreException {
    private static final long serialVersionUID = 1;

    public Busy(String message) {
      super(message, null);
    }
  }

  /** The blocks that can be read do not determine the bytes asked for. */
  public static final class DataLoss extends StoreException {
    private static final long serialVersionUID = 1;

    public DataLoss(String message) {
      super(message, null);
    }
  }

  /** One of the store's own records is not what was written. */
  public static final class Corrupt extends StoreException {
    private static final long serialVersionUID = 1;

    public Corrupt(String message) {
      super(message, null);
    }
  }

  /** A node or the catalog's disk failed to read, write or sync. */
  public static final class DiskFailure extends StoreException {
    private static final long serialVersionUID = 1;

    public DiskFailure(String message, Throwable cause) {
      super(message, cause);
    }
  }
}
