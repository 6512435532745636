package io.coreraid.store.internal.env;

import io.coreraid.error.StoreException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Reserves objects for one writer each, as a block device needs. A lease lives in the memory of the
 * service that holds the store, and ends unless it is renewed. Thread-safe.
 */
public final class Leases {
  public static final Duration TERM = Duration.ofSeconds(10);

  private record Key(String bucket, String name) {}

  private record Lease(String token, Instant end) {}

  private final Map<Key, Lease> leases = new ConcurrentHashMap<>();
  private final InstantSource clock;

  public Leases(InstantSource clock) {
    this.clock = clock;
  }

  /** Takes or renews a lease. The caller must have claimed the object. */
  public void acquire(String bucket, String name, String token) throws StoreException {
    requireNoOther(bucket, name, token);
    Instant now = clock.instant();
    leases.values().removeIf(lease -> lease.end.isBefore(now));
    leases.put(new Key(bucket, name), new Lease(token, now.plus(TERM)));
  }

  public void release(String bucket, String name, String token) {
    leases.computeIfPresent(
        new Key(bucket, name), (key, lease) -> lease.token.equals(token) ? null : lease);
  }

  public boolean isHeld(String bucket, String name) {
    return holder(bucket, name).isPresent();
  }

  /** Throws if the object is leased under any token but this one. */
  public void requireNoOther(String bucket, String name, @Nullable String token)
      throws StoreException {
    if (holder(bucket, name).filter(other -> !other.equals(token)).isPresent()) {
      throw new StoreException.Refused(
          "'" + name + "' is in use as a block device; stop its 'coreraid nbd' first");
    }
  }

  private Optional<String> holder(String bucket, String name) {
    return Optional.ofNullable(leases.get(new Key(bucket, name)))
        .filter(lease -> lease.end.isAfter(clock.instant()))
        .map(Lease::token);
  }
}
