package io.coreraid.store.internal.batching;

import java.io.IOException;
import java.nio.ByteBuffer;

/** What became of a change in one transaction. */
sealed interface Verdict<R> {
  /** It was committed. */
  record Done<R>(R result) implements Verdict<R> {}

  /** It was refused, or failed. It must not be run again, as its commit may have been sent. */
  record Failed<R>(IOException failure) implements Verdict<R> {}

  /** It was not made, because another transaction has claimed the entry with this key. */
  record Blocked<R>(ByteBuffer key) implements Verdict<R> {}

  /** It was not made, and needs a transaction of its own. */
  record Alone<R>() implements Verdict<R> {}
}
