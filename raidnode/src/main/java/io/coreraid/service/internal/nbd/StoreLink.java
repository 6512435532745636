package io.coreraid.service.internal.nbd;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.error.StoreException;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The way to a store, which is found again if its service stops or restarts. Thread-safe. */
public final class StoreLink {
  private static final int TRIES = 4;
  private static final long PAUSE_NANOS = 500_000_000;

  /** Work that may be run again after a failure. */
  interface Call<T> {
    T on(Backend backend) throws IOException;
  }

  private final Pipeline.Task<Backend> finder;
  private @Nullable Backend backend;

  /** {@code finder} is called by one thread at a time. */
  public StoreLink(Pipeline.Task<Backend> finder) {
    this.finder = finder;
  }

  <T> T call(Call<T> call) throws IOException {
    for (int tries = 1; ; tries++) {
      Backend used = null;
      try {
        used = backend();
        return call.on(used);
      } catch (IOException e) {
        if (tries == TRIES
            || !(e instanceof StoreException.Busy
                || (used instanceof RemoteBackend && isLostService(e)))) {
          throw e;
        }
        forget(used);
        LockSupport.parkNanos(tries * PAUSE_NANOS);
      }
    }
  }

  private static boolean isLostService(IOException failure) {
    return !(failure instanceof StoreException)
        || (failure instanceof StoreException.NotFound absent && ServiceClient.isAbsence(absent));
  }

  private synchronized Backend backend() throws IOException {
    if (backend == null) {
      backend = finder.run();
    }
    return backend;
  }

  private synchronized void forget(@Nullable Backend failed) {
    if (Objects.equals(backend, failed)) {
      backend = null;
    }
  }
}
