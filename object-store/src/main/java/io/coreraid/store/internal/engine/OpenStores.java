package io.coreraid.store.internal.engine;

import java.io.Closeable;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Lets the public API of other modules reach a store's engine, which the store does not publish.
 */
public final class OpenStores {
  private static volatile @Nullable Function<Object, Engine> accessor;

  private OpenStores() {}

  /** The store's class calls this as it is initialised. */
  public static void register(Function<Object, Engine> engineOfStore) {
    accessor = engineOfStore;
  }

  /** Throws {@link IllegalStateException} if the store is closed. */
  public static Engine engineOf(Closeable store) {
    return Objects.requireNonNull(accessor).apply(store);
  }
}
