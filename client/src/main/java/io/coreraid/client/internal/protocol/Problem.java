package io.coreraid.client.internal.protocol;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;

/**
 * A failure as the admin API reports it. The code of a {@link StoreException} is its class's simple
 * name, from which the client rebuilds most kinds of exception.
 */
public record Problem(
    @Doc(
            "Invalid, NotFound, Refused, Busy, DataLoss, Corrupt, DiskFailure, SlowDown, or one of"
                + " S3's for a bad credential")
        String code,
    String message) {
  public static Problem of(IOException failure) {
    return new Problem(
        failure instanceof StoreException ? failure.getClass().getSimpleName() : "InternalError",
        Failures.describe(failure));
  }

  public IOException toException() {
    return switch (code) {
      case "Invalid" -> new StoreException.Invalid(message);
      case "NotFound" -> new StoreException.NotFound(message);
      case "Refused" -> new StoreException.Refused(message);
      case "Busy", "SlowDown" -> new StoreException.Busy(message);
      case "DataLoss" -> new StoreException.DataLoss(message);
      case "Corrupt" -> new StoreException.Corrupt(message);
      default -> new IOException(message);
    };
  }
}
